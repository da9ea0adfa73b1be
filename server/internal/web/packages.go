package web

import (
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/server/internal/httperr"
)

const (
	packagesOnPage  = 50
	artifactsOnPage = 20
)

// Packages lists the packages that the caller may see. It needs no index.
func Packages(r Request) (Page, error) {
	search := strings.TrimSpace(r.query("q"))
	list, err := r.Engine.Packages(r.context(), searchPrefix(search), r.Access.Allows, r.Access.Caller, r.paging(packagesOnPage))
	if err != nil {
		return Page{}, err
	}
	data := struct {
		engine.List[attest.Package]
		Search     string
		HasNoIndex bool
	}{List: list, Search: search, HasNoIndex: r.Index == nil}
	return Page{template: "packages", title: "Packages", data: data}, nil
}

// searchPrefix spells what was typed as the store spells names.
func searchPrefix(search string) string {
	prefix := strings.TrimPrefix(search, "pkg:")
	if p, err := attest.ParsePackage("pkg:" + prefix); err == nil {
		return p.FullName()
	}
	if decoded, err := url.PathUnescape(prefix); err == nil {
		return decoded
	}
	return prefix
}

type packageView struct {
	Package attest.Package
	Gates   []string
	Rows    []releaseView
	Next    string
}

type releaseView struct {
	fleet.Status
	// Cells has one for each gate, which is nil if that has not scanned it.
	Cells []*standingView
}

// Package sets a package's versions against the gates.
func Package(r Request) (Page, error) {
	p, err := attest.ParsePackage(r.query("purl"))
	if err != nil {
		return Page{}, httperr.BadRequestf("%v", err)
	}
	if err := r.Access.Check(p); err != nil {
		return Page{}, err
	}
	q := r.optionalIndex()
	view := packageView{Package: p}
	releases, err := q.survey(p)
	view.Gates = releases.gates()
	if q.state.IsPartial() {
		releases, view.Next, err = r.storedReleases(p)
		view.Gates = releases.gates()
	} else if err == nil {
		releases, view.Next = pageOf(releases, r.query("after"))
	}
	if err != nil {
		return Page{}, err
	}
	view.fill(r, releases)
	return q.page("package", text.ReadablePurl(p), view), nil
}

// pageOf starts after a digest, or at the top if that is not among them.
func pageOf(all survey, after string) (page survey, next string) {
	fleet.SortNewestFirst(all)
	page = all[1+slices.IndexFunc(all, func(s fleet.Status) bool { return s.Artifact.Digest.Hex == after }):]
	if len(page) <= artifactsOnPage {
		return page, ""
	}
	return page[:artifactsOnPage], page[artifactsOnPage-1].Artifact.Digest.Hex
}

// storedReleases pages by digest, and knows no dates, waivers or warnings.
func (r Request) storedReleases(p attest.Package) (releases survey, next string, _ error) {
	list, err := r.Engine.Artifacts(r.context(), p, r.Access.Caller, r.paging(artifactsOnPage))
	if err != nil {
		return nil, "", err
	}
	for _, a := range list.Items {
		gates, err := r.historiesOf(a, 1)
		if err != nil {
			return nil, "", err
		}
		status := fleet.Status{Artifact: a, Versions: []string{a.Version}}
		for _, gate := range gates {
			v := gate.Items[0]
			status.Verdicts = append(status.Verdicts, fleet.Outline{Summary: v.Summary, Gate: v.Gate, Result: v.Result, Time: v.Time})
		}
		releases = append(releases, status)
	}
	fleet.SortNewestFirst(releases)
	return releases, list.Next, nil
}

func (p *packageView) fill(r Request, releases survey) {
	var verdicts []*standingView
	for _, status := range releases {
		row := releaseView{Status: status, Cells: make([]*standingView, len(p.Gates))}
		for i, gate := range p.Gates {
			if v, ok := verdictAt(status, gate); ok {
				row.Cells[i] = &standingView{Outline: v}
				verdicts = append(verdicts, row.Cells[i])
			}
		}
		p.Rows = append(p.Rows, row)
	}
	r.findLapses(verdicts)
}
