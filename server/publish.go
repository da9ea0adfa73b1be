package server

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/server/internal/httperr"
)

// The reply's shape is the one that the Governor's GitHub Action reads.
type publishReply struct {
	Status     string           `json:"status"`
	Details    storeDetails     `json:"details"`
	Request    *requestEcho     `json:"request"`
	Successes  []publishSuccess `json:"successes"`
	Connectors []connectorCall  `json:"connectors,omitzero"`
}

type storeDetails struct {
	Store string `json:"store,omitempty"`
}

type requestEcho struct {
	URI string `json:"uri"`
	Pkg struct {
		Type      string `json:"type"`
		Namespace string `json:"namespace"`
		Name      string `json:"name"`
		Version   string `json:"version"`
	} `json:"pkg"`
	Criteria struct {
		SHA256        string `json:"sha256,omitempty"`
		SHA512        string `json:"sha512,omitempty"`
		RepositoryURL string `json:"repositoryUrl"`
		BuildScan     struct {
			IDs     []string `json:"ids"`
			Queries []string `json:"queries"`
		} `json:"buildScan"`
	} `json:"criteria"`
}

type publishSuccess struct {
	Status         string       `json:"status"`
	Details        storeDetails `json:"details"`
	AttestationURI string       `json:"attestationUri"`
	PredicateType  string       `json:"predicateType"`
	Warning        string       `json:"warning,omitempty"`
	StoreType      string       `json:"storeType"`
	StoreURI       string       `json:"storeUri"`
	StoreRequest   struct {
		URI  string          `json:"uri"`
		Body json.RawMessage `json:"body,omitzero"`
	} `json:"storeRequest"`
	StoreResponse struct {
		URI      string            `json:"uri"`
		Metadata map[string]string `json:"metadata"`
	} `json:"storeResponse"`
}

type publishFailure struct {
	Status        string `json:"status"`
	Source        string `json:"source"`
	PredicateType string `json:"predicateType"`
	StoreResponse struct {
		Status  int    `json:"status"`
		Message string `json:"message"`
	} `json:"storeResponse"`
}

type connectorCall struct {
	Name          string `json:"name"`
	Method        string `json:"method"`
	URI           string `json:"uri"`
	Body          string `json:"body"`
	CredentialRef string `json:"credentialRef,omitempty"`
}

func (c *call) publish() error {
	r, err := c.readRequest()
	if err != nil {
		return err
	}
	if !r.at.IsZero() {
		return httperr.BadRequestf("at is for the dry run of a scan, not for a publish")
	}
	if r.freshLookups {
		return httperr.BadRequestf("freshLookups is for a scan, not for a publish")
	}
	req := engine.PublishRequest{
		Artifact:         r.artifact,
		Repositories:     r.repositories,
		Caller:           c.access.Caller,
		Annotations:      r.annotations,
		Attachments:      r.attachments,
		Documents:        r.documents,
		BuildScanIDs:     r.ids,
		BuildScanQueries: r.queries,
		Provenance:       r.provenance,
		DryRun:           r.dryRun,
	}
	if c.streams() {
		// If the client has gone, the rest is still stored.
		req.OnStored = func(s engine.Stored) { _ = c.line(c.successOf(s)) }
	}
	result, err := c.engine.Publish(c.Request.Context(), req)
	if err != nil && len(result.Failures) == 0 {
		return err
	}
	reply := c.replyTo(r, result)
	if r.dryRun {
		c.addNotes(warningsOf(result))
	} else {
		c.recordPublish(r.artifact, result)
	}
	switch {
	case err != nil:
		return partialFailure(reply, result.Failures)
	case r.dryRun && c.streams():
		return sendAll(c, reply.Connectors)
	case c.streams():
		return nil
	}
	return c.json(reply)
}

func echoOf(uri string, r request) *requestEcho {
	echo := &requestEcho{URI: uri}
	a := r.artifact
	echo.Pkg.Type = a.Package.Type
	echo.Pkg.Namespace = a.Package.Namespace
	echo.Pkg.Name = a.Package.Name
	echo.Pkg.Version = a.Version
	if a.Digest.Algorithm == "sha512" {
		echo.Criteria.SHA512 = a.Digest.Hex
	} else {
		echo.Criteria.SHA256 = a.Digest.Hex
	}
	echo.Criteria.RepositoryURL = r.repositoryURL
	// A repository's URL may hold a password, and the Action prints this reply.
	if strings.ContainsAny(r.repositoryURL, "@?") {
		echo.Criteria.RepositoryURL = strings.Join(r.repositories, ",")
	}
	echo.Criteria.BuildScan.IDs = r.ids
	echo.Criteria.BuildScan.Queries = r.queries
	return echo
}

func (c *call) replyTo(r request, result engine.Published) publishReply {
	echo := echoOf(c.Request.URL.EscapedPath(), r)
	reply := publishReply{Status: "SUCCESS", Request: echo, Successes: []publishSuccess{}}
	for _, s := range result.Stored {
		reply.Successes = append(reply.Successes, c.successOf(s))
		reply.Details.Store = cmp.Or(reply.Details.Store, s.Location.Store)
	}
	if r.dryRun {
		reply.Connectors = []connectorCall{}
		for _, request := range result.Requests {
			masked := request.Masked()
			reply.Connectors = append(reply.Connectors, connectorCall{
				Name:          request.Connector.Name,
				Method:        request.Connector.Method,
				URI:           masked.URI,
				Body:          masked.Body,
				CredentialRef: request.Connector.CredentialRef,
			})
		}
	}
	return reply
}

func (c *call) successOf(s engine.Stored) publishSuccess {
	uri := s.Location.String()
	storeType, _, _ := strings.Cut(s.Location.Store, ":")
	if storeType == "af" {
		storeType = "artifactory"
	}
	success := publishSuccess{
		Status:         "SUCCESS",
		Details:        storeDetails{Store: s.Location.Store},
		AttestationURI: uri,
		PredicateType:  s.PredicateType,
		Warning:        s.Warning,
		StoreType:      storeType,
		StoreURI:       strings.TrimRight(c.server.config.BaseURL, "/") + uri,
	}
	success.StoreRequest.URI = uri
	success.StoreRequest.Body = s.Envelope
	success.StoreResponse.URI = uri
	success.StoreResponse.Metadata = map[string]string{"predicate-type": s.PredicateType}
	return success
}

// partialPublishError is a publish that failed in part. It wraps no cause, so its status is always 500.
type partialPublishError struct {
	detail   string
	reply    publishReply
	failures []publishFailure
}

func (e *partialPublishError) Error() string { return e.detail }

func partialFailure(reply publishReply, failures []engine.Failure) error {
	partial := &partialPublishError{reply: reply}
	for _, failure := range failures {
		message := failure.Err.Error()
		item := publishFailure{Status: "FAILURE", Source: failure.Source, PredicateType: failure.PredicateType}
		item.StoreResponse.Status = http.StatusInternalServerError
		item.StoreResponse.Message = message
		partial.failures = append(partial.failures, item)
		if !strings.Contains(partial.detail, message) {
			partial.detail = strings.TrimPrefix(partial.detail+"; "+message, "; ")
		}
	}
	return partial
}

func (c *call) recordPublish(artifact attest.Artifact, result engine.Published) {
	uris := make([]string, len(result.Stored))
	for i, stored := range result.Stored {
		uris[i] = stored.Location.String()
	}
	c.server.config.Metrics.published(len(uris))
	c.auditLog().Publish(artifact, uris, len(result.Failures))
}
