package web

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
)

// parallelReads hides the round trips to a bucket.
const parallelReads = 8

// passState is what has become of a gate's newest verdict. It is empty for a failure, and for a pass that is current.
type passState struct {
	// Lapses says why the pass no longer stands. If it does, Changes may say why it is not current.
	Lapses, Changes []string
	// Unsure is why neither is known. It fails no page, since a past verdict must stay readable.
	Unsure error
}

// lapsesOf leaves Changes empty.
func (r Request) lapsesOf(a attest.Artifact, gate, result string) (state passState) {
	if result != report.Passed {
		return state
	}
	standing, err := r.Engine.Verify(r.context(), engine.VerifyRequest{Artifact: a, Gate: gate, Caller: r.Access.Caller})
	if errors.Is(err, engine.ErrNotFound) {
		return passState{Lapses: []string{"The gate is no longer in the policies"}}
	}
	state.Unsure = err
	for _, reason := range standing.Reasons {
		state.Lapses = append(state.Lapses, inWords(reason))
	}
	return state
}

func (r Request) passStateOf(a attest.Artifact, gate, result string) passState {
	state := r.lapsesOf(a, gate, result)
	if result != report.Passed || state.Lapses != nil || state.Unsure != nil {
		return state
	}
	req := engine.VerifyRequest{Artifact: a, Gate: gate, RequireCurrent: true, Caller: r.Access.Caller}
	standing, err := r.Engine.Verify(r.context(), req)
	return passState{Changes: standing.Reasons, Unsure: err}
}

// standingView is a gate's newest verdict, and why it no longer stands.
type standingView struct {
	fleet.Outline
	passState
}

func (r Request) findLapses(verdicts []*standingView) {
	var checks errgroup.Group
	checks.SetLimit(parallelReads)
	for _, v := range verdicts {
		checks.Go(func() error {
			v.passState = r.lapsesOf(v.Summary.Artifact, v.Gate, v.Result)
			return nil
		})
	}
	_ = checks.Wait() // None fails.
}

// lapsedPasses is what checking some of the passes found.
type lapsedPasses struct {
	// First holds the newest few of Count, which takes in those that could not be checked.
	First                  []*standingView
	Count, Checked, Passes int
}

// lapsedAmong asks `verify` about a bounded number of passes, and first about those that the index gives cause to doubt.
func (r Request) lapsedAmong(all survey, waivers []waiverView) lapsedPasses {
	const mostChecked, mostShown = 100, 10
	type pass struct {
		verdict *fleet.Outline
		doubt   int
	}
	inForce := map[string]bool{}
	for _, w := range waivers {
		inForce[w.Metadata.Name] = w.State() != waiverEnded
	}
	gates := r.gateNames()
	var passes []pass
	for _, status := range all {
		for i, v := range status.Verdicts {
			if v.Result == report.Passed && slices.ContainsFunc(gates, sameName(v.Gate)) {
				passes = append(passes, pass{verdict: &status.Verdicts[i], doubt: doubtOf(status, v, inForce)})
			}
		}
	}
	slices.SortFunc(passes, func(a, b pass) int { return cmp.Or(b.doubt-a.doubt, b.verdict.Time.Compare(a.verdict.Time)) })
	var checked []*standingView
	for _, p := range passes[:min(len(passes), mostChecked)] {
		checked = append(checked, &standingView{Outline: *p.verdict})
	}
	r.findLapses(checked)
	found := lapsedPasses{Checked: len(checked), Passes: len(passes)}
	checked = slices.DeleteFunc(checked, func(v *standingView) bool { return len(v.Lapses) == 0 && v.Unsure == nil })
	slices.SortFunc(checked, func(a, b *standingView) int { return newestFirst(a.Outline, b.Outline) })
	found.Count = len(checked)
	found.First = checked[:min(len(checked), mostShown)]
	return found
}

// doubtOf ranks a pass by how likely it is to have lapsed. It takes which waivers are in force.
func doubtOf(status fleet.Status, pass fleet.Outline, inForce map[string]bool) (doubt int) {
	const (
		mayBeNarrowed = 1 + iota
		hasWithdrawals
		hasLostItsGround
	)
	if status.HasWithdrawals {
		doubt = hasWithdrawals
	}
	var isChained bool
	for policy := range pass.States {
		isChained = isChained || strings.HasPrefix(policy, "VerificationSummary/")
	}
	for _, v := range status.Verdicts {
		if v.Gate != pass.Gate && !isChained {
			continue
		}
		if v.Result == report.Failed && v.Time.After(pass.Time) || slices.ContainsFunc(v.Waivers, func(w string) bool { return !inForce[w] }) {
			return hasLostItsGround
		}
		if len(v.Waivers) > 0 {
			doubt = max(doubt, mayBeNarrowed)
		}
	}
	return doubt
}
