package fleet

import (
	"path"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
)

// Outline is what a stored verdict says, without its violations.
type Outline struct {
	// Summary has the version that was scanned.
	Summary      attest.Location
	Gate, Result string
	Time         time.Time
	RequestedBy  string
	Outcome
}

// Verdict is the outline as a route or a command gives it.
func (o Outline) Verdict() Verdict {
	return Verdict{
		Purl:        o.Summary.Artifact.String(),
		Digest:      o.Summary.Artifact.Digest.String(),
		Gate:        o.Gate,
		Result:      o.Result,
		Time:        o.Time,
		RequestedBy: o.RequestedBy,
		Waivers:     o.Waivers,
		SummaryURI:  o.Summary.String(),
	}
}

// AsVerdicts takes what Index.Verdicts returns.
func AsVerdicts(outlines Answer[Outline], err error) (Answer[Verdict], error) {
	answer := Answer[Verdict]{Next: outlines.Next, Completeness: outlines.Completeness}
	for _, outline := range outlines.Items {
		answer.Items = append(answer.Items, outline.Verdict())
	}
	return answer, err
}

// States are those that a row can have.
var States = []string{report.Satisfied, report.Unsatisfied, report.Warned, report.Waived, report.NotApplicable}

// Outcome is how each policy fared.
type Outcome struct {
	// States holds those of each policy's rows, by "Kind/name".
	States map[string][]string `json:"states"`
	// Waivers names those that covered a violation.
	Waivers []string `json:"waivers"`
}

// OutcomeOf sums rows up.
func OutcomeOf(rows []report.Row) Outcome {
	o := Outcome{States: map[string][]string{}}
	with := func(list []string, item string) []string {
		return slices.Compact(slices.Sorted(slices.Values(append(list, item))))
	}
	for _, row := range rows {
		o.States[row.Policy()] = with(o.States[row.Policy()], row.State())
		if row.State() == report.Satisfied {
			continue
		}
		for _, waiver := range row.Findings().Waivers {
			o.Waivers = with(o.Waivers, path.Base(waiver.URI))
		}
	}
	return o
}

// With returns the policies that have a row in a state, in order.
func (o Outcome) With(state string) (policies []string) {
	for policy, states := range o.States {
		if slices.Contains(states, state) {
			policies = append(policies, policy)
		}
	}
	slices.Sort(policies)
	return policies
}
