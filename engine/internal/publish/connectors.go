package publish

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// Fetcher makes a connector's call, and returns the body of the reply.
type Fetcher interface {
	Fetch(ctx context.Context, request policy.Request) ([]byte, error)
}

// routeConnectors asks OPA which connectors fire, and expands their templates.
func (p *publication) routeConnectors(ctx context.Context, policies *gate.Set) error {
	variables := p.variables()
	connectors, err := policies.Route(ctx, variables, p.Limits.Evaluation)
	if err != nil {
		return err
	}
	for _, connector := range connectors {
		requests, err := connector.Requests(variables)
		if err != nil {
			return fault.Errorf(fault.ErrInvalid, "%w", err)
		}
		p.result.Requests = append(p.result.Requests, requests...)
	}
	return nil
}

func (p *publication) variables() map[string]string {
	a := p.Artifact
	variables := map[string]string{
		"request.package.type":          a.Package.Type,
		"request.package.namespace":     a.Package.Namespace,
		"request.package.name":          a.Package.Name,
		"request.package.version":       a.Version,
		"request.package.checksum":      a.Digest.String(),
		"request.package.repositoryUrl": strings.Join(p.Repositories, ","),
		"request.principal.name":        cmp.Or(p.Caller.Name, "anonymous"),
	}
	if a.Package.Type == "oci" && a.Version != a.Digest.String() {
		variables["request.package.version"] = a.Digest.String()
		variables["request.package.tag"] = a.Version
	}
	maps.DeleteFunc(variables, func(_, value string) bool { return value == "" })
	for name, value := range p.Caller.Claims {
		variables["request.principal.claims."+name] = value
	}
	maps.Copy(variables, p.Annotations)
	return variables
}

// observe makes one call, and stores its answer as a new observation.
func (p *publication) observe(ctx context.Context, request policy.Request) {
	c := request.Connector
	predicate, err := p.fetch(ctx, request)
	var record newRecord
	if err == nil {
		record, err = p.newRecord(formats.Predicate{Type: c.PredicateType, JSON: predicate}, ledger.Observed)
	}
	if err != nil {
		p.fail("connector:"+c.Name, c.PredicateType, fmt.Errorf("connector %s: %w", c.Name, err))
		return
	}
	record.id = ledger.OwnID(record.id, rand.Text())
	record.source = request.Source
	// The backend may have acted on the call, so its answer is kept even if the caller has gone.
	p.signAndStore(context.WithoutCancel(ctx), record)
}

func (p *publication) fetch(ctx context.Context, request policy.Request) ([]byte, error) {
	if p.Fetcher == nil {
		return nil, errors.New("the engine has no Fetcher")
	}
	body, err := p.Fetcher.Fetch(ctx, request)
	if err != nil {
		return nil, err
	}
	body = text.TrimBOM(body)
	if len(bytes.TrimSpace(body)) == 0 {
		return nil, errors.New("the reply is empty")
	}
	if err := jsonx.CheckShape(body, p.Limits.Intake.Depth); err != nil {
		return nil, fmt.Errorf("the reply cannot be used: %w", err)
	}
	if !jsonx.IsValid(body) {
		if bytes.HasPrefix(bytes.TrimSpace(body), []byte("<")) {
			return nil, errors.New("the reply is not JSON; it looks like HTML or XML")
		}
		return nil, errors.New("the reply is not JSON in UTF-8")
	}
	return body, nil
}
