package web

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/policy"
)

const endsSoon = 14 * 24 * time.Hour

// The states of a waiver.
const (
	waiverInForce  = "in force"
	waiverEndsSoon = "ends soon"
	waiverExpired  = "expired"
)

// policyView holds the fields of a spec that the pages show.
type policyView struct {
	policy.Document `json:"-"`

	Description   string   `json:"description"`
	Enforcement   string   `json:"enforcement"`
	EffectiveFrom string   `json:"effectiveFrom"`
	Policy        string   `json:"policy"`
	Artifacts     []string `json:"artifacts"`
	Digests       []string `json:"digests"`
	Items         []string `json:"items"`
	Reason        string   `json:"reason"`
	Owner         string   `json:"owner"`
	Expires       string   `json:"expires"`
	Revoked       bool     `json:"revoked"`
}

// CoversNothing reports whether one of a waiver's lists is there, and empty.
func (p policyView) CoversNothing() bool {
	return p.Items != nil && len(p.Items) == 0 || p.Digests != nil && len(p.Digests) == 0
}

func viewOf(d policy.Document) policyView {
	v := policyView{Document: d}
	_ = json.Unmarshal(d.Spec, &v) // The loader wrote it.
	return v
}

// Gates lists the gates, each with its policies.
func Gates(r Request) (Page, error) {
	type gate struct {
		policyView
		Policies []policyView
	}
	var gates []gate
	for _, g := range r.Engine.Policies().Gates() {
		var policies []policyView
		for _, d := range g.Policies {
			policies = append(policies, viewOf(d))
		}
		gates = append(gates, gate{policyView: viewOf(g.Document), Policies: policies})
	}
	return Page{template: "gates", title: "Gates", data: gates}, nil
}

func (p policyView) ends() time.Time {
	if day, err := time.Parse(time.DateOnly, p.Expires); err == nil {
		return day.AddDate(0, 0, 1)
	}
	at, _ := time.Parse(time.RFC3339, p.Expires)
	return at
}

// State is a waiver's, for its badge.
func (p policyView) State() string {
	switch left := time.Until(p.ends()); {
	case left <= 0:
		return waiverExpired
	case left < endsSoon:
		return waiverEndsSoon
	}
	return waiverInForce
}

// Waivers lists the waivers that end soonest first, and the expired ones last.
func Waivers(r Request) (Page, error) {
	var waivers []policyView
	for _, d := range r.Engine.Policies().Documents() {
		if d.Kind == "Waiver" {
			waivers = append(waivers, viewOf(d))
		}
	}
	rank := func(p policyView) int {
		if p.State() == waiverExpired {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(waivers, func(a, b policyView) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), a.ends().Compare(b.ends()))
	})
	return Page{template: "waivers", title: "Waivers", data: waivers}, nil
}
