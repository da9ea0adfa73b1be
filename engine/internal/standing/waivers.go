package standing

import (
	"reflect"

	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/report"
)

// waivedRow is a row that would have failed its gate without waivers.
type waivedRow struct {
	Violations []violation `json:"violations"`
	// Cut is set if the row had more violations than it lists.
	Cut bool `json:"cut"`
	// Chains is set for the row of a VerificationSummary policy.
	Chains bool `json:"chains,omitzero"`
	// Waivers holds the row's waivers as they are today, by URI.
	Waivers map[string]waiverToday `json:"waivers"`
}

// waiverToday is empty for a waiver that has left the policies.
type waiverToday struct {
	*bundle.Waiver
	ItemsChanged bool `json:"itemsChanged,omitzero"`
}

func (v *storedVerdict) waivedRows(inForce map[string]*gate.Terms) (rows []waivedRow) {
	for _, r := range v.rows {
		if r.Outcome != report.Waived || checkOf(v.terms, r.PolicyURI).Warn {
			continue
		}
		waived := waivedRow{
			Violations: r.details.Violations,
			Cut:        r.details.ViolationCount > len(r.details.Violations),
			Chains:     checkOf(v.terms, r.PolicyURI).Chains(),
			Waivers:    map[string]waiverToday{},
		}
		for _, used := range r.details.Waivers {
			waived.Waivers[used.URI] = v.waiverToday(inForce, r.PolicyURI, used.URI)
		}
		rows = append(rows, waived)
	}
	return rows
}

// waiverToday looks in every gate, since each that has the policy has all of its waivers.
func (v *storedVerdict) waiverToday(inForce map[string]*gate.Terms, policyURI, waiverURI string) waiverToday {
	then := findWaiver(v.terms, policyURI, waiverURI)
	for _, terms := range inForce {
		if now := findWaiver(terms, policyURI, waiverURI); now != nil {
			return waiverToday{Waiver: now, ItemsChanged: then == nil || !reflect.DeepEqual(now.Items, then.Items)}
		}
	}
	return waiverToday{}
}

func findWaiver(terms *gate.Terms, policyURI, waiverURI string) *bundle.Waiver {
	for _, c := range terms.Checks {
		for i, waiver := range c.Waivers {
			if c.Row.URI == policyURI && waiver.Note.URI == waiverURI {
				return &c.Waivers[i]
			}
		}
	}
	return nil
}

// checkOf returns a policy's first check, or an empty one for the gate's own row.
func checkOf(terms *gate.Terms, policyURI string) bundle.Check {
	for _, c := range terms.Checks {
		if c.Row.URI == policyURI {
			return c
		}
	}
	return bundle.Check{}
}
