package admission

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/kube"
)

const (
	apiVersion = "admission.k8s.io/v1"
	kindReview = "AdmissionReview"
)

// request is as much of an AdmissionReview's as a decision or its line in the log needs.
type request struct {
	UID       string    `json:"uid"`
	Kind      kube.Kind `json:"kind"`
	Name      string    `json:"name"`
	Namespace string    `json:"namespace"`
	Operation string    `json:"operation"`
	DryRun    bool      `json:"dryRun"`
	User      struct {
		Name string `json:"username"`
	} `json:"userInfo"`
	Object    jsonx.Value `json:"object"`
	OldObject jsonx.Value `json:"oldObject"`
}

type reply struct {
	APIVersion string `json:"apiVersion"`
	Kind       string `json:"kind"`
	Response   struct {
		UID      string   `json:"uid"`
		Allowed  bool     `json:"allowed"`
		Status   *status  `json:"status,omitzero"`
		Warnings []string `json:"warnings,omitempty"`
	} `json:"response"`
}

type status struct {
	Code    int    `json:"code"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

func denial(message string) *status {
	return &status{Code: http.StatusForbidden, Reason: "Forbidden", Message: message}
}

func parseRequest(body []byte) (request, error) {
	var review struct {
		APIVersion string  `json:"apiVersion"`
		Kind       string  `json:"kind"`
		Request    request `json:"request"`
	}
	switch err := jsonx.UnmarshalStrictly(body, &review); {
	case err != nil:
		return request{}, errors.New("the review is not valid JSON of an AdmissionReview")
	case review.APIVersion != apiVersion || review.Kind != kindReview:
		return request{}, fmt.Errorf("the body is not an %s of %s", kindReview, apiVersion)
	case review.Request.UID == "":
		return request{}, errors.New("the review has no request with a uid")
	}
	return review.Request, nil
}

// uidIn reads the start of a review, where the API server puts the uid. With that, a review that cannot be
// read whole can still be denied, where an error status might admit it.
func uidIn(start []byte) string {
	decoder := jsonx.NewDecoder(start)
	for _, wanted := range []string{"request", "uid"} {
		if token, err := decoder.ReadToken(); err != nil || token.Kind() != '{' {
			return ""
		}
		for {
			name, err := decoder.ReadToken()
			if err == nil && name.String() == wanted {
				break
			}
			if err != nil || name.Kind() != '"' || decoder.SkipValue() != nil {
				return ""
			}
		}
	}
	if token, err := decoder.ReadToken(); err == nil && token.Kind() == '"' {
		return token.String()
	}
	return ""
}

// identify keeps the place only in a Pod, where a new container starts at once and no later review sees it.
func (r request) identify(use kube.Use) kube.Use {
	if r.Kind == (kube.Kind{Kind: "Pod"}) {
		return use
	}
	return kube.Use{Image: use.Image}
}

// newUses leaves out the images that the object had already, so that an old workload can still scale down.
func (r request) newUses() (uses []kube.Use, _ error) {
	if r.Operation == "DELETE" || r.Operation == "CONNECT" {
		return nil, nil
	}
	all, err := kube.UsesIn(r.Kind, r.Object)
	if err != nil {
		return nil, fmt.Errorf("the %.100s cannot be checked: %w", r.Kind.Kind, err)
	}
	var old []kube.Use
	if r.Operation == "UPDATE" {
		old, _ = kube.UsesIn(r.Kind, r.OldObject) // Then every image is new.
	}
	had := map[kube.Use]bool{}
	for _, use := range old {
		had[r.identify(use)] = true
	}
	seen := map[string]bool{}
	for _, use := range all {
		if !had[r.identify(use)] && !seen[use.Image] {
			seen[use.Image] = true
			uses = append(uses, use)
		}
	}
	return uses, nil
}
