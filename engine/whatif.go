package engine

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// offlineLimit bounds an evaluation that no server waits for. It is generous, since a verdict
// must replay on a slower machine than the one that gave it.
const offlineLimit = 5 * time.Minute

// Under judges the pack's attestations again, by the gate of the same name in other policies.
// The clock is the recorded one, and the replay's keys are `self`. Nothing is signed.
func (r *Replayed) Under(ctx context.Context, set *policy.Set) (report.Verdict, error) {
	definition, err := set.Gate(r.Verdict.Gate)
	if err != nil {
		return report.Verdict{}, err
	}
	g, err := openGate(definition, evidence.Self{
		Active: r.keys, BaseURL: strings.TrimSuffix(r.scan.SourcedFromURI, r.summary.Policy.URI), VerifierID: r.summary.Verifier.ID,
	})
	if err != nil {
		return report.Verdict{}, err
	}
	var request evidence.Request
	if err := jsonx.Unmarshal(r.input, &request); err != nil {
		return report.Verdict{}, err
	}
	entries, err := g.entriesOf(r.Verdict.Artifact, &r.held)
	if err != nil {
		return report.Verdict{}, err
	}
	entries = slices.DeleteFunc(entries, func(e *evidence.Entry) bool {
		return e.Copies[0].PredicateType == attest.TypeInsights && !g.needs.Lookup
	})
	input, err := g.builder.Input(request, entries)
	if err != nil {
		return report.Verdict{}, err
	}
	out, err := g.judge(ctx, &input, offlineLimit, nil)
	return report.Verdict{Result: out.Result, Gate: g.Metadata.Name, Artifact: r.Verdict.Artifact, Rows: out.Rows}, err
}
