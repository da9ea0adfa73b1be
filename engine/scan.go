package engine

import (
	"context"
	"encoding/json"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/audit"
	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/lookup"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/engine/internal/verdict"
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
	// Attachments and Documents are stored before the scan, as by a publish, but no connector fires for them.
	Attachments, Documents []Attachment
	// OnPublished, if set, is told what became of those, also if some could not be stored, and in a dry run.
	OnPublished func(Published)
	// OnVerdictStored, if set, is told of a verdict that a store has or may have. Such a verdict counts, even if
	// it comes with the error of another store or a registry, which Scan then returns.
	OnVerdictStored func(report.Verdict, error)

	// FreshLookups asks about vulnerabilities anew, where a look-up of the last hour would do.
	FreshLookups bool

	// DryRun judges, and neither signs nor stores. Only then may At set the clock, and only then
	// does Print get the lines of print() in custom Rego.
	DryRun bool
	At     time.Time
	Print  func(line string)
	// OnPack, if set, gets a dry run's bundle and input as an unsigned pack, even if their evaluation fails.
	OnPack func(Pack)
	// Progress, if set, follows a look-up of vulnerabilities.
	Progress func(done, total int)
}

// Scan judges an artifact's evidence, and signs and stores the verdict. A gate that fails is a
// verdict, not an error. After an error no verdict is stored, unless OnVerdictStored is told of one.
func (e *Engine) Scan(ctx context.Context, req ScanRequest) (report.Verdict, error) {
	if err := e.checkScan(req); err != nil {
		return report.Verdict{}, err
	}
	ctx, end := heap.WithLimit(ctx, e.config.Limits.EvaluationMemory)
	defer end()
	g, err := e.gates.Gate(req.Gate)
	if err != nil {
		return report.Verdict{}, err
	}
	g.Warm()
	if !req.DryRun {
		defer e.journal.Begin()()
	}
	input, now, err := e.gather(ctx, req, g)
	if err != nil {
		return report.Verdict{}, err
	}
	if req.DryRun {
		return e.dryRun(ctx, req, g, input)
	}
	outcome, err := e.judge(ctx, g, input, nil)
	if err != nil {
		return report.Verdict{}, err
	}
	result := g.Verdict(req.Artifact, outcome)
	result.SummaryURI, err = e.recorder.Record(ctx, verdict.Scan{
		Subject:          req.subject(),
		Outcome:          outcome,
		Gate:             g,
		EnforcementPoint: req.EnforcementPoint,
		RequestedBy:      req.Caller.URN(),
		Time:             now,
	})
	if result.SummaryURI != "" && req.OnVerdictStored != nil {
		req.OnVerdictStored(result, err)
	}
	if err != nil {
		return report.Verdict{}, err
	}
	return result, nil
}

func (r ScanRequest) subject() signing.Subject {
	return signing.Subject{Artifact: r.Artifact, Repositories: r.Repositories}
}

func (e *Engine) checkScan(req ScanRequest) error {
	const longestPoint = 256
	switch year := req.At.Year(); {
	case !req.At.IsZero() && !req.DryRun:
		return Errorf(ErrInvalid, "only a dry run may set the clock; add dryRun, or leave out at")
	case !req.At.IsZero() && (year < 1970 || year > 2200):
		return Errorf(ErrInvalid, "at must lie between the years 1970 and 2200")
	case len(req.EnforcementPoint) > longestPoint:
		return Errorf(ErrInvalid, "the enforcement point's name is over the limit of %d bytes", longestPoint)
	}
	return e.checkArtifact(req.Artifact, req.Caller)
}

// gather publishes the attachments, collects the evidence and the state of earlier passes, and looks the packages up.
// It returns the scan's time too.
func (e *Engine) gather(ctx context.Context, req ScanRequest, g *gate.Gate) (evidence.Input, time.Time, error) {
	unsaved, err := e.attach(ctx, req)
	if err != nil {
		return evidence.Input{}, time.Time{}, err
	}
	// Taken before the evidence is listed, so that of two verdicts the later saw at least as much.
	now := e.config.Now()
	clock := now
	if !req.At.IsZero() {
		clock = req.At
	}
	input, err := e.collector.Input(ctx, collect.Request{
		Artifact: req.Artifact,
		Head:     evidence.NewRequest(req.Artifact, req.Repositories, clock),
		Gate:     g.Metadata.Name,
		Builder:  g.Builder,
		Unsaved:  unsaved,
		Importer: e.importer(now, req.DryRun),
	})
	if err != nil {
		return input, now, err
	}
	if input, err = e.standing.AddTo(ctx, input, e.forStanding(req.Artifact, g)); err != nil {
		return input, now, err
	}
	input, err = e.lookups.AddTo(ctx, input, lookup.Request{
		Subject:  req.subject(),
		Gate:     g,
		DryRun:   req.DryRun,
		Fresh:    req.FreshLookups,
		Progress: req.Progress,
	})
	return input, now, err
}

// attach stores a scan's attachments. In a dry run it returns them instead.
func (e *Engine) attach(ctx context.Context, req ScanRequest) ([]evidence.Record, error) {
	if len(req.Attachments)+len(req.Documents) == 0 {
		return nil, nil
	}
	prepared, err := e.publisher.PrepareAttachments(ctx, e.forPublisher(ctx, PublishRequest{
		Artifact:     req.Artifact,
		Repositories: req.Repositories,
		Caller:       req.Caller,
		Attachments:  req.Attachments,
		Documents:    req.Documents,
		DryRun:       req.DryRun,
	}))
	if err != nil {
		return nil, err
	}
	var published Published
	if req.DryRun {
		published = publishedOf(prepared.DryRun())
	} else {
		published = publishedOf(prepared.Run(ctx))
	}
	if req.OnPublished != nil {
		req.OnPublished(published)
	}
	if req.DryRun {
		return prepared.Unsaved()
	}
	return nil, published.Err()
}

func (e *Engine) judge(ctx context.Context, g *gate.Gate, input evidence.Input, printer func(string)) (gate.Outcome, error) {
	release, err := e.judging.Take(ctx)
	if err != nil {
		return gate.Outcome{Input: input}, err
	}
	defer release()
	return g.Judge(ctx, input, e.config.Limits.Evaluation, printer)
}

func (e *Engine) dryRun(
	ctx context.Context,
	req ScanRequest,
	g *gate.Gate,
	input evidence.Input,
) (report.Verdict, error) {
	outcome, err := e.judge(ctx, g, input, req.Print)
	if req.OnPack != nil {
		req.OnPack(audit.UnsignedPack(g, outcome.Input))
	}
	if err != nil {
		return report.Verdict{}, err
	}
	return g.Verdict(req.Artifact, outcome), nil
}

// ModuleInputs returns what the module of a Rego policy, given as "Rego/name", gets in a dry run of the request: one
// JSON document for each run that gives a row. The module itself does not run. If the request names no gate, the
// policy is taken as the first gate that selects it has it, or else by itself.
func (e *Engine) ModuleInputs(ctx context.Context, req ScanRequest, reference string) ([]json.RawMessage, error) {
	req.DryRun = true
	if err := e.checkScan(req); err != nil {
		return nil, err
	}
	module, err := e.gates.Module(reference, req.Gate)
	if err != nil {
		return nil, err
	}
	input, _, err := e.gather(ctx, req, module.Gate)
	if err != nil {
		return nil, err
	}
	return module.Inputs(ctx, input, e.config.Limits.Evaluation)
}
