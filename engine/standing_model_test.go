package engine_test

import (
	"maps"
	"slices"
	"time"
)

// This file is a plain model of docs/standing.md, over the chain build, staging, prod. It uses none of provgate.

var chainOfGates = []string{"build", "staging", "prod"}

// modelDocument is an SBOM with one package. A vendor's is signed by the vendor, and any other by provgate.
type modelDocument struct {
	pkg      string
	isVendor bool
}

// modelCopy is one stored attestation. Each run of CI gives a document other annotations.
type modelCopy struct {
	modelDocument
	run int
}

type modelPolicies struct {
	// deniesExtra adds the package "extra" to the deny list, which always has "bad" and "waivable".
	deniesExtra bool
	// waiverEnd is zero if there is no waiver for "waivable".
	waiverEnd     time.Time
	vendorRevoked bool
	// These are by the gate that has the field.
	maxAge         [3]time.Duration
	requireCurrent [3]bool
}

// of returns only what bears on one gate. A revoked signer is part of every gate.
func (p modelPolicies) of(gate int) modelPolicies {
	own := modelPolicies{vendorRevoked: p.vendorRevoked}
	own.maxAge[gate] = p.maxAge[gate]
	own.requireCurrent[gate] = p.requireCurrent[gate]
	if gate == 0 {
		own.deniesExtra = p.deniesExtra
		own.waiverEnd = p.waiverEnd
	}
	return own
}

type modelVerdict struct {
	gate     int
	passed   bool
	time     time.Time
	policies modelPolicies
	// judged is empty but for the first gate. stored and withdrawn are as they were at the time.
	judged    []modelDocument
	stored    int
	withdrawn map[modelDocument]bool
	recalled  bool
}

func (v *modelVerdict) needsWaiver() bool {
	return v.passed && slices.ContainsFunc(v.judged, func(d modelDocument) bool { return d.pkg == "waivable" })
}

type model struct {
	now       time.Time
	policies  modelPolicies
	stored    map[modelCopy]bool
	withdrawn map[modelDocument]bool
	verdicts  []*modelVerdict
}

func (m *model) newest(gate int) *modelVerdict {
	for _, v := range slices.Backward(m.verdicts) {
		if v.gate == gate {
			return v
		}
	}
	return nil
}

func (m *model) isRecalled(gate int) bool {
	return slices.ContainsFunc(m.verdicts, func(v *modelVerdict) bool { return v.gate == gate && v.recalled })
}

func (m *model) counts(d modelDocument) bool {
	return !m.withdrawn[d] && (!d.isVendor || !m.policies.vendorRevoked)
}

func (m *model) isWaived() bool { return m.now.Before(m.policies.waiverEnd) }

// fault names the first rule that the gate's newest verdict breaks. It is empty if that stands.
func (m *model) fault(gate int) string {
	v := m.newest(gate)
	switch {
	case v == nil || !v.passed:
		return "no pass"
	case m.isRecalled(gate):
		return "recalled"
	case v.needsWaiver() && m.policies.waiverEnd.IsZero():
		return "waiver gone"
	case v.needsWaiver() && !m.isWaived():
		return "waiver ended"
	case slices.ContainsFunc(v.judged, func(d modelDocument) bool { return m.withdrawn[d] }):
		return "withdrawn"
	case slices.ContainsFunc(v.judged, func(d modelDocument) bool { return !m.counts(d) }):
		return "revoked"
	case gate > 0 && m.fault(gate-1) != "":
		return "chain"
	}
	return ""
}

func (m *model) isCurrent(v *modelVerdict) bool {
	for d, wasWithdrawn := range v.withdrawn {
		if wasWithdrawn && !m.withdrawn[d] {
			return false
		}
	}
	if v.passed && v.policies.requireCurrent[v.gate] && !m.isCurrent(m.newest(v.gate-1)) {
		return false
	}
	return v.policies == m.policies.of(v.gate) && v.stored == len(m.stored)
}

// meets reports whether a pass stands at the gate, and is as recent and as current as is asked.
func (m *model) meets(gate int, maxAge time.Duration, current bool) bool {
	v := m.newest(gate)
	return m.fault(gate) == "" && (maxAge == 0 || m.now.Sub(v.time) <= maxAge) && (!current || m.isCurrent(v))
}

// scan returns the verdict that the gate would give now.
func (m *model) scan(gate int) *modelVerdict {
	v := &modelVerdict{
		gate:      gate,
		time:      m.now,
		policies:  m.policies.of(gate),
		stored:    len(m.stored),
		withdrawn: maps.Clone(m.withdrawn),
	}
	if gate > 0 {
		v.passed = !m.isRecalled(gate) && m.meets(gate-1, m.policies.maxAge[gate], m.policies.requireCurrent[gate])
		return v
	}
	for stored := range m.stored {
		if m.counts(stored.modelDocument) {
			v.judged = append(v.judged, stored.modelDocument)
		}
	}
	isDenied := func(d modelDocument) bool {
		return d.pkg == "bad" || d.pkg == "extra" && m.policies.deniesExtra || d.pkg == "waivable" && !m.isWaived()
	}
	v.passed = !m.isRecalled(gate) && len(v.judged) > 0 && !slices.ContainsFunc(v.judged, isDenied)
	return v
}
