package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// Under judges the pack's attestations again, for that verdict's artifact, by the gate of that name in other policies.
func (r *Replayed) Under(ctx context.Context, set *policy.Set, like report.Verdict) (report.Verdict, error) {
	definition, err := set.Gate(like.Gate)
	if err != nil {
		return report.Verdict{}, err
	}
	g, err := gate.Open(definition, evidence.Self{
		Active:     r.keys,
		BaseURL:    strings.TrimSuffix(r.scan.SourcedFromURI, r.summary.GetPolicy().GetUri()),
		VerifierID: r.summary.GetVerifier().GetId(),
	})
	if err != nil {
		return report.Verdict{}, err
	}
	input, err := r.inputFor(g, like.Artifact)
	if err != nil {
		return report.Verdict{}, err
	}
	out, err := g.Judge(ctx, input, offlineLimit, nil)
	return g.Verdict(like.Artifact, out), err
}

func (r *Replayed) inputFor(g *gate.Gate, a attest.Artifact) (evidence.Input, error) {
	var request evidence.Request
	if err := jsonx.Unmarshal(r.input, &request); err != nil {
		return evidence.Input{}, err
	}
	if request.Standing == nil {
		request.AssumeStanding()
	}
	entries, err := g.Builder.Entries(a, r.records)
	if err != nil {
		return evidence.Input{}, err
	}
	entries = slices.DeleteFunc(entries, func(e *evidence.Entry) bool {
		predicateType := e.Records[0].PredicateType
		return evidence.IsWithdrawal(predicateType) || predicateType == attest.TypeInsights && !g.Needs.Lookup
	})
	return g.Builder.Input(request, entries)
}
