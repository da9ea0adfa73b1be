package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
)

// survey is artifacts, each with its newest verdict at each gate.
type survey []fleet.Status

// selection is some of those verdicts.
type selection struct {
	// First holds the newest few of Count, which are on so many Artifacts.
	First            []fleet.Outline
	Count, Artifacts int
}

// IsCut reports whether there are more than First.
func (s selection) IsCut() bool { return s.Count > len(s.First) }

func newestFirst(a, b fleet.Outline) int {
	return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.Summary.ID, b.Summary.ID))
}

func (s survey) where(most int, fits func(fleet.Outline) bool) (found selection) {
	for _, status := range s {
		before := len(found.First)
		for _, v := range status.Verdicts {
			if fits(v) {
				found.First = append(found.First, v)
			}
		}
		if len(found.First) > before {
			found.Artifacts++
		}
	}
	slices.SortFunc(found.First, newestFirst)
	found.Count = len(found.First)
	found.First = found.First[:min(most, found.Count)]
	return found
}

func (s survey) inState(most int, policy, state string) selection {
	return s.where(most, func(v fleet.Outline) bool { return slices.Contains(v.States[policy], state) })
}

func (s survey) relyingOn(most int, waiver string) selection {
	return s.where(most, func(v fleet.Outline) bool { return slices.Contains(v.Waivers, waiver) })
}

func verdictAt(status fleet.Status, gate string) (fleet.Outline, bool) {
	for _, v := range status.Verdicts {
		if strings.EqualFold(v.Gate, gate) {
			return v, true
		}
	}
	return fleet.Outline{}, false
}

// gates returns the names that have verdicts, in order.
func (s survey) gates() (names []string) {
	for _, status := range s {
		for _, v := range status.Verdicts {
			names = withGate(names, v.Gate)
		}
	}
	slices.Sort(names)
	return names
}

func withGate(names []string, gate string) []string {
	if slices.ContainsFunc(names, sameName(gate)) {
		return names
	}
	return append(names, gate)
}

// latestAt keeps what `search --gate --latest` does, with only that gate's verdict.
func (s survey) latestAt(gate string) (latest survey) {
	releases := map[attest.Package][]fleet.Release{}
	var judged survey
	for _, status := range s {
		v, ok := verdictAt(status, gate)
		if !ok {
			continue
		}
		status.Verdicts = []fleet.Outline{v}
		judged = append(judged, status)
		p := status.Artifact.Package
		releases[p] = append(releases[p], status.Releases...)
	}
	digests := map[attest.Package]map[string]string{}
	for p, all := range releases {
		digests[p] = fleet.Latest(p.Type, all)
	}
	return slices.DeleteFunc(judged, func(status fleet.Status) bool {
		return digests[status.Artifact.Package][status.Artifact.Digest.String()] == ""
	})
}

// gateState is how the latest versions fare at a gate.
type gateState struct {
	Name    string
	Judged  int
	Failing selection
}

func (s survey) stateAt(most int, gate string) gateState {
	latest := s.latestAt(gate)
	failing := latest.where(most, func(v fleet.Outline) bool { return v.Result == report.Failed })
	return gateState{Name: gate, Judged: len(latest), Failing: failing}
}

// policyCount is how many artifacts have a policy in some state.
type policyCount struct {
	Policy    string
	Artifacts int
}

// ranking returns the policies that have the most artifacts in a state first.
func (s survey) ranking(state string) (ranked []policyCount) {
	counts := map[string]int{}
	for _, status := range s {
		var policies []string
		for _, v := range status.Verdicts {
			policies = append(policies, v.With(state)...)
		}
		slices.Sort(policies)
		for _, policy := range slices.Compact(policies) {
			counts[policy]++
		}
	}
	for policy, artifacts := range counts {
		ranked = append(ranked, policyCount{Policy: policy, Artifacts: artifacts})
	}
	slices.SortFunc(ranked, func(a, b policyCount) int { return cmp.Or(b.Artifacts-a.Artifacts, cmp.Compare(a.Policy, b.Policy)) })
	return ranked
}
