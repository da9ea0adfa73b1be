package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

const endsSoon = 14 * 24 * time.Hour

// waiverView names only the packages that the caller sees.
type waiverView struct {
	policyView
	Relying selection
}

// CoversNothing reports whether one of its lists is there, and empty.
func (w waiverView) CoversNothing() bool {
	return w.Items != nil && len(w.Items) == 0 || w.Digests != nil && len(w.Digests) == 0
}

func (w waiverView) ends() time.Time {
	end, isDay, _ := text.ParseMoment(w.Expires) // The loader has checked it.
	if isDay {
		return end.AddDate(0, 0, 1)
	}
	return end
}

// State is for its badge.
func (w waiverView) State() string {
	switch left := time.Until(w.ends()); {
	case left <= 0:
		return waiverEnded
	case left < endsSoon:
		return waiverEndsSoon
	}
	return waiverInForce
}

// Waivers lists them.
func Waivers(r Request) (Page, error) {
	q := r.optionalIndex()
	all, err := q.survey(attest.Package{})
	if err != nil {
		return Page{}, err
	}
	waivers, err := r.waivers(all)
	return q.page("waivers", "Waivers", waivers), err
}

// waivers returns those that bear on the caller's packages: first those that end soonest, and last those that have ended.
func (r Request) waivers(all survey) (waivers []waiverView, _ error) {
	reader, lacksStore := r.reader()
	g := grant{Request: r, reader: reader, packages: sync.OnceValues(r.allPackages)}
	if lacksStore != nil {
		g.packages = func() ([]attest.Package, error) { return nil, nil }
	}
	for _, d := range r.Engine.Policies().Documents() {
		if d.Kind != kindWaiver {
			continue
		}
		p, isSeen, err := g.narrow(viewOf(d))
		if err != nil {
			return nil, err
		}
		if isSeen {
			waivers = append(waivers, waiverView{policyView: p, Relying: all.relyingOn(verdictsOnPolicy, d.Metadata.Name)})
		}
	}
	rank := func(w waiverView) int {
		if w.State() == waiverEnded {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(waivers, func(a, b waiverView) int { return cmp.Or(rank(a)-rank(b), a.ends().Compare(b.ends())) })
	return waivers, nil
}

// allPackages reads the store's names, so that it works without the index.
func (r Request) allPackages() (all []attest.Package, _ error) {
	for page := (engine.Page{Limit: 5000}); ; {
		list, err := r.Engine.Packages(r.context(), "", r.Access.Allows, r.Access.Caller, page)
		all = append(all, list.Items...)
		if page.After = list.Next; err != nil || list.Next == "" {
			return all, err
		}
	}
}

// grant tells which of a waiver's patterns are the caller's business.
type grant struct {
	Request
	reader   fleet.Reader
	packages func() ([]attest.Package, error)
}

// touches is true of a pattern that lies within the grant, or that fits a stored package which does.
func (g grant) touches(pattern string) (bool, error) {
	if g.Access.Allows(literally(pattern)) {
		return true, nil
	}
	packages, err := g.packages()
	return slices.ContainsFunc(packages, g.reader.FitsPackage(pattern)), err
}

// literally reads a pattern as a package, whose name may then hold a star.
func literally(pattern string) attest.Package {
	if p, err := attest.ParsePackage(pattern); err == nil {
		return p
	}
	typ, name, _ := strings.Cut(strings.TrimPrefix(pattern, "pkg:"), "/")
	return attest.Package{Type: typ, Name: name}
}

// narrow takes the other patterns out. The digests go with them, since any may be another package's.
func (g grant) narrow(waiver policyView) (_ policyView, isSeen bool, _ error) {
	var kept []string
	for _, pattern := range waiver.Artifacts {
		isTouched, err := g.touches(pattern)
		if err != nil {
			return waiver, false, err
		}
		if isTouched {
			kept = append(kept, pattern)
		}
	}
	if len(kept) == len(waiver.Artifacts) || len(kept) == 0 {
		return waiver, len(kept) == len(waiver.Artifacts), nil
	}
	var spec map[string]json.RawMessage
	if err := jsonx.Unmarshal(waiver.Spec, &spec); err != nil {
		return waiver, false, err
	}
	if len(waiver.Digests) > 0 {
		spec["digests"] = json.RawMessage(`["(not shown)"]`)
	}
	var listErr, specErr error
	spec["artifacts"], listErr = jsonx.Marshal(kept)
	waiver.Spec, specErr = jsonx.Marshal(spec)
	return viewOf(waiver.Document), true, errors.Join(listErr, specErr)
}
