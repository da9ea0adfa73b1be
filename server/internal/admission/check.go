package admission

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/kube"
	"github.com/provgate/provgate/internal/oci"
)

const (
	mostImages     = 256
	parallelChecks = 4
)

// checker asks about images under one ImageAdmission.
type checker struct {
	policy.Admission
	engine *engine.Engine
	naming oci.Naming
}

// objection is why one image may not run. Details are for the log alone, since the caller is not authenticated.
type objection struct {
	Image   string   `json:"image"`
	Place   string   `json:"place"`
	Reason  string   `json:"reason"`
	Details []string `json:"details,omitempty"`
}

func (c checker) check(ctx context.Context, uses []kube.Use) ([]objection, error) {
	objections := make([]objection, len(uses))
	checks, ctx := errgroup.WithContext(ctx)
	checks.SetLimit(parallelChecks)
	for i, use := range uses {
		checks.Go(func() (err error) {
			defer rescue(&err)
			o := &objections[i]
			o.Image = fmt.Sprintf("%.400s", use.Image)
			o.Place = fmt.Sprintf("%.100s", use.Place)
			o.Reason, o.Details, err = c.checkImage(ctx, use.Image)
			return err
		})
	}
	err := checks.Wait()
	return slices.DeleteFunc(objections, func(o objection) bool { return o.Reason == "" }), err
}

// rescue turns a panic into a denial, where it would otherwise end the server.
func rescue(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v", cause)
	}
}

// checkImage gives no reason for an image that may run.
func (c checker) checkImage(ctx context.Context, image string) (reason string, details []string, _ error) {
	ref, err := oci.ParseReference(image)
	switch {
	case err != nil:
		return misnamed("it is not an image's name", err)
	case c.Exempts(ref.Repository()):
		return "", nil, nil
	case !ref.HasDigest():
		return "it has no digest, and a tag can move; deploy it as NAME@sha256:…, as `provgate verify --manifests --pin` writes it", nil, nil
	}
	artifact, err := ref.Artifact(c.naming)
	if err != nil {
		return misnamed("its name cannot be a package's", err)
	}
	standing, err := c.engine.Verify(ctx, engine.VerifyRequest{
		Artifact:       artifact,
		Gate:           c.Gate,
		MaxAge:         c.MaxAge,
		RequireCurrent: c.RequireCurrent,
	})
	if err != nil || standing.Stands {
		return "", nil, err
	}
	return shortReason(standing.Reasons), standing.Reasons, nil
}

// misnamed is an objection, since the fault is the workload's and not the server's.
func misnamed(reason string, cause error) (string, []string, error) {
	return reason, []string{cause.Error()}, nil
}

// shortReasons word those of rego/provgate/standing without their names, URIs and people's comments. The first that fits counts.
var shortReasons = []struct {
	fits   *regexp.Regexp
	reason string
}{
	{fits: regexp.MustCompile(`^A pass was recalled`), reason: "its pass was recalled; deploy another build"},
	{fits: regexp.MustCompile(`^There is no verdict`), reason: "it was never scanned there, so there is no verdict; run `provgate scan` on it"},
	{fits: regexp.MustCompile(`^The newest verdict is FAILED`), reason: "its newest verdict is FAILED; mend what failed, and scan again"},
	{fits: regexp.MustCompile(`^Waiver/`), reason: "a waiver that its pass needed has ended or changed; mend what was waived, or renew the waiver"},
	{fits: regexp.MustCompile(`^Evidence that it judged`), reason: "evidence behind its pass was withdrawn, or its signer revoked; scan again"},
	{fits: regexp.MustCompile(`^It (relies|rests)`), reason: "its pass rests on another gate's, which no longer stands; scan again from there"},
	{fits: regexp.MustCompile(`^The verdict is from`), reason: "its pass is older than maxAge allows; scan again"},
	{fits: regexp.MustCompile(` since$`), reason: "its pass is not current, as the policies or the evidence have changed; scan again"},
}

func shortReason(reasons []string) string {
	for _, short := range shortReasons {
		if slices.ContainsFunc(reasons, short.fits.MatchString) {
			return short.reason
		}
	}
	return "its pass no longer stands; scan again"
}

// lines puts the reason before the image, since Kubernetes cuts a long warning short.
func (c checker) lines(objections []objection) (lines []string) {
	const most = 10
	for _, o := range objections[:min(len(objections), most)] {
		lines = append(lines, report.Plain(fmt.Sprintf("%s has no pass at the gate %s: %s. Its image is %s",
			o.Place, c.Gate, o.Reason, cmp.Or(o.Image, "empty"))))
	}
	if more := len(objections) - most; more > 0 {
		lines = append(lines, fmt.Sprintf("%d more images have none", more))
	}
	return lines
}
