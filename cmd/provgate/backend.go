package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/oci"
)

// backend is the engine in this process, or a server. Commands print the same for both.
type backend interface {
	// publish returns what it stored even when it fails. A nil provenance means the configured default.
	publish(ctx context.Context, req engine.PublishRequest, provenance *bool) (published, error)
	scan(context.Context, engine.ScanRequest) (report.Verdict, error)
	verify(context.Context, engine.VerifyRequest) (engine.Standing, error)
	withdraw(context.Context, engine.WithdrawRequest) (withdrawn, error)
	list(context.Context, attest.Artifact) ([]listed, error)
	artifactsOf(context.Context, attest.Package) ([]attest.Artifact, error)
	// search and verdicts join every page.
	search(context.Context, fleet.Search, fleet.Progress) (fleet.Answer[fleet.Artifact], error)
	verdicts(context.Context, fleet.History, fleet.Progress) (fleet.Answer[fleet.Verdict], error)
	export(context.Context, attest.Location) (engine.Pack, error)
	envelope(context.Context, attest.Location) ([]byte, error)
	evidenceIDs(context.Context, attest.Artifact) ([]string, error)
	imageNaming(context.Context) (oci.Naming, error)
	// attachmentLimit is how much of a file is worth reading.
	attachmentLimit() int64
}

type published struct {
	Successes  []listed        `json:"successes"`
	Connectors []connectorCall `json:"connectors"`
	warnings   []string
}

type listed struct {
	URI           string    `json:"attestationUri"`
	PredicateType string    `json:"predicateType"`
	ReceivedAt    time.Time `json:"receivedAt"`
	Gate          string    `json:"gate,omitempty"`
	Result        string    `json:"result,omitempty"`
	Withdrawn     bool      `json:"withdrawn,omitempty"`
	Warning       string    `json:"warning,omitempty"`
}

type withdrawn struct {
	URI          string   `json:"attestationUri"`
	TargetType   string   `json:"targetType"`
	Gate         string   `json:"gate"`
	OtherRecalls []string `json:"otherRecalls"`
}

type connectorCall struct {
	Name          string `json:"name"`
	Method        string `json:"method"`
	URI           string `json:"uri"`
	Body          string `json:"body"`
	CredentialRef string `json:"credentialRef"`
}

func (p *places) backend(cmd *cobra.Command, signs bool) (backend, error) {
	if p.server != "" {
		return p.remote(cmd)
	}
	settings, err := p.loadConfig(cmd)
	if err != nil {
		return nil, err
	}
	set, err := p.loadPolicies(settings)
	if err != nil {
		return nil, err
	}
	w := &wiring{places: p, config: settings, signs: signs}
	e, err := w.engine(cmd.Context(), set)
	return local{e, w}, err
}

type local struct {
	engine *engine.Engine
	wiring *wiring
}

func (l local) attachmentLimit() int64 { return l.engine.Limits().AttachmentSize }

func (l local) imageNaming(context.Context) (oci.Naming, error) {
	return l.wiring.config.ImageNaming, nil
}

func (l local) evidenceIDs(ctx context.Context, a attest.Artifact) ([]string, error) {
	service, err := l.engine.Fleet(engine.Caller{})
	if err != nil {
		return nil, err
	}
	return service.EvidenceIDs(ctx, a)
}

func (l local) envelope(ctx context.Context, location attest.Location) ([]byte, error) {
	found, err := l.engine.Fetch(ctx, location, engine.Caller{})
	return found.Envelope, err
}

func (l local) publish(ctx context.Context, req engine.PublishRequest, provenance *bool) (out published, _ error) {
	req.Provenance = *cmp.Or(provenance, &l.wiring.config.Provenance)
	if err := l.wiring.runner.Check(l.engine.Policies()); err != nil && !req.DryRun {
		return out, err
	}
	result, err := l.engine.Publish(ctx, req)
	out.warnings = result.Warnings
	for _, s := range result.Stored {
		out.Successes = append(out.Successes, listed{URI: s.Location.String(), PredicateType: s.PredicateType})
	}
	for _, request := range result.Requests {
		masked, c := request.Masked(), request.Connector
		out.Connectors = append(out.Connectors, connectorCall{c.Name, c.Method, masked.URI, masked.Body, c.CredentialRef})
	}
	return out, err
}

func (l local) scan(ctx context.Context, req engine.ScanRequest) (report.Verdict, error) {
	return l.engine.Scan(ctx, req)
}

func (l local) verify(ctx context.Context, req engine.VerifyRequest) (engine.Standing, error) {
	if err := l.wiring.needKeys(); err != nil {
		return engine.Standing{}, err
	}
	return l.engine.Verify(ctx, req)
}

func (l local) withdraw(ctx context.Context, req engine.WithdrawRequest) (withdrawn, error) {
	done, err := l.engine.Withdraw(ctx, req)
	if errors.Is(err, engine.ErrNotFound) {
		err = fmt.Errorf("%w; if a server has it, add --server URL", err)
	}
	return withdrawn{
		URI:          done.Location.String(),
		TargetType:   done.TargetType,
		Gate:         done.Gate,
		OtherRecalls: done.OtherRecalls,
	}, err
}

func (l local) list(ctx context.Context, a attest.Artifact) (all []listed, _ error) {
	for page := (engine.Page{Limit: 1000}); ; {
		list, err := l.engine.Attestations(ctx, a, engine.Caller{}, page)
		for _, item := range list.Items {
			all = append(all, listed{
				URI:           item.Location.String(),
				PredicateType: item.PredicateType,
				ReceivedAt:    item.ReceivedAt,
				Gate:          item.Gate,
				Result:        item.Result,
				Withdrawn:     item.Withdrawn,
			})
		}
		if page.After = list.Next; err != nil || list.Next == "" {
			return all, err
		}
	}
}

func (l local) artifactsOf(ctx context.Context, p attest.Package) (all []attest.Artifact, _ error) {
	for page := (engine.Page{Limit: 1000}); ; {
		list, err := l.engine.Artifacts(ctx, p, engine.Caller{}, page)
		all = append(all, list.Items...)
		if page.After = list.Next; err != nil || list.Next == "" {
			return all, err
		}
	}
}

func (l local) export(ctx context.Context, summary attest.Location) (engine.Pack, error) {
	pack, err := l.engine.Export(ctx, summary, engine.Caller{})
	if errors.Is(err, engine.ErrNotFound) {
		err = fmt.Errorf("%w; if a server gave the verdict, add --server URL", err)
	}
	return pack, err
}
