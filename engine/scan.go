package engine

import (
	"context"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/report"
)

// ScanRequest asks whether an artifact passes a gate.
type ScanRequest struct {
	Artifact attest.Artifact
	// Repositories are as attest.ParseRepositories returns them.
	Repositories     []string
	Gate             string
	EnforcementPoint string
	Caller           Caller
	// Attachments are stored before the scan. No connector fires for them.
	Attachments []Attachment

	// DryRun judges, and neither signs nor stores. Only then may At set the clock, and only then
	// does Print get the lines of print() in custom Rego.
	DryRun bool
	At     time.Time
	Print  func(line string)
	// Inspect, if set, gets a dry run's bundle and input as an unsigned pack, even if their evaluation fails.
	Inspect func(Pack)
	// Progress, if set, follows a look-up of vulnerabilities.
	Progress func(done, total int)
}

// Scan judges an artifact's evidence, and signs and stores the verdict. A gate that fails is a
// verdict, not an error. After an error no verdict is stored, unless only a registry failed to take it.
func (e *Engine) Scan(ctx context.Context, req ScanRequest) (report.Verdict, error) {
	if err := e.admit(&req); err != nil {
		return report.Verdict{}, err
	}
	g, err := e.gate(req.Gate)
	if err != nil {
		return report.Verdict{}, err
	}
	held, err := e.attach(ctx, req)
	if err != nil {
		return report.Verdict{}, err
	}
	// Taken before the evidence is listed, so that of two verdicts the later saw at least as much.
	now := e.config.Now()
	input, err := e.input(ctx, g, req, held, now)
	if err != nil {
		return report.Verdict{}, err
	}
	out, err := g.judge(ctx, &input, e.config.Limits.Evaluation, req.Print)
	if req.DryRun && req.Inspect != nil {
		req.Inspect(g.unsignedPack(input))
	}
	if err != nil {
		return report.Verdict{}, err
	}
	verdict := report.Verdict{Result: out.Result, Gate: g.Metadata.Name, Artifact: req.Artifact, Rows: out.Rows}
	if !req.DryRun {
		if verdict.SummaryURI, err = e.record(ctx, judged{req, g, input, out, now}); err != nil {
			return report.Verdict{}, err
		}
	}
	return verdict, nil
}

func (e *Engine) admit(req *ScanRequest) error {
	const longestPoint = 256
	switch year := req.At.Year(); {
	case !req.At.IsZero() && !req.DryRun:
		return Errorf(ErrInvalid, "only a dry run may set the clock; add dryRun, or leave out at")
	case !req.At.IsZero() && (year < 1970 || year > 2200):
		return Errorf(ErrInvalid, "at must lie between the years 1970 and 2200")
	case len(req.EnforcementPoint) > longestPoint:
		return Errorf(ErrInvalid, "the enforcement point's name is over the limit of %d bytes", longestPoint)
	case !req.DryRun:
		req.Print = nil
	}
	return e.admitArtifact(req.Artifact, req.Caller)
}

// admitArtifact checks an artifact that a program may have put together by hand.
func (e *Engine) admitArtifact(a attest.Artifact, caller Caller) error {
	if parsed, err := attest.ParseArtifact(a.String(), a.Digest); err != nil {
		return Errorf(ErrInvalid, "%v", err)
	} else if parsed != a {
		return Errorf(ErrInvalid, "the artifact %s is not normalised; make it with attest.ParseArtifact", a)
	}
	return e.needEveryStore(caller)
}

// attach stores a scan's attachments. In a dry run it holds them instead.
func (e *Engine) attach(ctx context.Context, req ScanRequest) (*holding, error) {
	held := &holding{}
	if len(req.Attachments) == 0 {
		return held, nil
	}
	p := e.newPublication(PublishRequest{Artifact: req.Artifact, Repositories: req.Repositories, Caller: req.Caller, Attachments: req.Attachments})
	if err := p.readAttachments(); err != nil {
		return nil, err
	}
	if req.DryRun {
		for _, d := range p.drafts {
			if err := held.addDraft(e.location(req.Artifact, d.id), d, p.now); err != nil {
				return nil, err
			}
		}
		return held, nil
	}
	if err := p.checkRoom(ctx); err != nil {
		return nil, err
	}
	return held, p.run(ctx).Err()
}

func (e *Engine) input(ctx context.Context, g *gate, req ScanRequest, held *holding, now time.Time) (evidence.Input, error) {
	clock := now
	if !req.At.IsZero() {
		clock = req.At
	}
	request := evidence.NewRequest(req.Artifact, req.Repositories, clock)
	r := &reader{Engine: e, artifact: req.Artifact, holding: held, dryRun: req.DryRun, now: now}
	entries, err := r.evidenceFor(ctx, g)
	if err != nil {
		return evidence.Input{}, err
	}
	// Listed after the evidence, since a request's record is written before it.
	if evidence.HasRivals(entries) {
		if request.Together, err = e.ledger.Requests(ctx, req.Artifact); err != nil {
			return evidence.Input{}, err
		}
	}
	input, err := g.builder.Input(request, entries)
	if err != nil || !g.needs.Lookup {
		return input, err
	}
	insights, err := r.lookUp(ctx, g, req, input)
	if err != nil || insights == nil {
		return input, err
	}
	return g.builder.Input(request, append(entries, insights))
}

func (e *Engine) location(artifact attest.Artifact, id string) attest.Location {
	return attest.Location{Artifact: artifact, Store: e.config.Stores[0].Name(), ID: id}
}
