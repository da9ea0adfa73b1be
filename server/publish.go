package server

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/provgate/provgate/engine"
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
		return badRequestf("at is for the dry run of a scan, not for a publish")
	}
	req := engine.PublishRequest{
		Artifact: r.artifact, Repositories: r.repositories, Caller: c.caller, Annotations: r.annotations, Attachments: r.attachments,
		BuildScanIDs: r.ids, BuildScanQueries: r.queries, Provenance: r.provenance, DryRun: r.dryRun,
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
	if !r.dryRun {
		c.auditPublish(r, reply, len(result.Failures))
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

func (c *call) replyTo(r request, result engine.Published) publishReply {
	echo := &requestEcho{URI: c.Request.URL.EscapedPath()}
	a := r.artifact
	echo.Pkg.Type, echo.Pkg.Namespace, echo.Pkg.Name, echo.Pkg.Version = a.Package.Type, a.Package.Namespace, a.Package.Name, a.Version
	if echo.Criteria.SHA256 = a.Digest.Hex; a.Digest.Algorithm == "sha512" {
		echo.Criteria.SHA256, echo.Criteria.SHA512 = "", a.Digest.Hex
	}
	// A repository's URL may hold a password, and the Action prints this reply.
	if echo.Criteria.RepositoryURL = r.repositoryURL; strings.ContainsAny(r.repositoryURL, "@?") {
		echo.Criteria.RepositoryURL = strings.Join(r.repositories, ",")
	}
	echo.Criteria.BuildScan.IDs, echo.Criteria.BuildScan.Queries = r.ids, r.queries
	reply := publishReply{Status: "SUCCESS", Request: echo, Successes: []publishSuccess{}}
	for _, s := range result.Stored {
		reply.Successes, reply.Details.Store = append(reply.Successes, c.successOf(s)), cmp.Or(reply.Details.Store, s.Location.Store)
	}
	if r.dryRun {
		reply.Connectors = []connectorCall{}
		for _, request := range result.Requests {
			masked, connector := request.Masked(), request.Connector
			reply.Connectors = append(reply.Connectors, connectorCall{connector.Name, connector.Method, masked.URI, masked.Body, connector.CredentialRef})
		}
	}
	return reply
}

func (c *call) successOf(s engine.Stored) publishSuccess {
	uri := s.Location.String()
	success := publishSuccess{
		Status: "SUCCESS", Details: storeDetails{s.Location.Store}, AttestationURI: uri, PredicateType: s.PredicateType,
		StoreURI: strings.TrimRight(c.server.config.BaseURL, "/") + uri, Warning: s.Warning,
	}
	if success.StoreType, _, _ = strings.Cut(s.Location.Store, ":"); success.StoreType == "af" {
		success.StoreType = "artifactory"
	}
	success.StoreRequest.URI, success.StoreRequest.Body = uri, s.Envelope
	success.StoreResponse.URI, success.StoreResponse.Metadata = uri, map[string]string{"predicate-type": s.PredicateType}
	return success
}

func partialFailure(reply publishReply, failures []engine.Failure) error {
	p := &problem{Status: http.StatusInternalServerError, Request: reply.Request, Successes: reply.Successes}
	for _, failure := range failures {
		item := publishFailure{Status: "FAILURE", Source: failure.Source, PredicateType: failure.PredicateType}
		item.StoreResponse.Status, item.StoreResponse.Message = p.Status, failure.Err.Error()
		if p.Errors = append(p.Errors, item); !strings.Contains(p.Detail, item.StoreResponse.Message) {
			p.Detail = strings.TrimPrefix(p.Detail+"; "+item.StoreResponse.Message, "; ")
		}
	}
	return p
}

func (c *call) auditPublish(r request, reply publishReply, failures int) {
	uris := make([]string, len(reply.Successes))
	for i, success := range reply.Successes {
		uris[i] = success.AttestationURI
	}
	c.server.config.Metrics.stored.Add(float64(len(uris)))
	c.audit("publish", r, "attestations", uris, "failures", failures)
}

func (c *call) audit(event string, r request, attributes ...any) {
	c.server.config.Logger.Info("audit", append([]any{
		"event", event, "requestId", c.id, "principal", c.caller.URN(), "issuer", c.caller.Issuer,
		"artifact", r.artifact.String(), "digest", r.artifact.Digest.String(),
	}, attributes...)...)
}
