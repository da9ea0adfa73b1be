package server

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/policy"
)

const endsSoon = 14 * 24 * time.Hour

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

func viewsOf(documents ...policy.Document) []policyView {
	views := make([]policyView, len(documents))
	for i, d := range documents {
		views[i].Document = d
		_ = json.Unmarshal(d.Spec, &views[i]) // The loader wrote it.
	}
	return views
}

func (c *call) gatesPage() error {
	type gate struct {
		policyView
		Policies []policyView
	}
	var gates []gate
	for _, g := range c.engine.Policies().Gates() {
		gates = append(gates, gate{viewsOf(g.Document)[0], viewsOf(g.Policies...)})
	}
	return c.page("gates", "Gates", gates)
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
		return "expired"
	case left < endsSoon:
		return "ends soon"
	}
	return "in force"
}

// waiversPage lists the waivers that end soonest first, and the expired ones last.
func (c *call) waiversPage() error {
	waivers := slices.DeleteFunc(viewsOf(c.engine.Policies().Documents()...), func(p policyView) bool { return p.Kind != "Waiver" })
	rank := map[string]int{"expired": 1}
	slices.SortStableFunc(waivers, func(a, b policyView) int {
		return cmp.Or(cmp.Compare(rank[a.State()], rank[b.State()]), a.ends().Compare(b.ends()))
	})
	return c.page("waivers", "Waivers", waivers)
}
