package web

import (
	"errors"
	"slices"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
)

const (
	differencesOnVerdict = 20
	differencesOnPage    = 5000
)

// differences is the first of so many.
type differences struct {
	First []fleet.Difference
	Count int
}

func firstOf(all []fleet.Difference, most int) differences {
	return differences{First: all[:min(len(all), most)], Count: len(all)}
}

// IsCut reports whether there are more than First.
func (d differences) IsCut() bool { return d.Count > len(d.First) }

func (r Request) compare(before, after attest.Location) ([]fleet.Difference, error) {
	was, beforeErr := r.Engine.Export(r.context(), before, r.Access.Caller)
	is, afterErr := r.Engine.Export(r.context(), after, r.Access.Caller)
	if err := errors.Join(beforeErr, afterErr); err != nil {
		return nil, err
	}
	return fleet.Diff(was, is)
}

// changeView is how a verdict differs from the newest of the version before, at its gate.
type changeView struct {
	// Before is nil if there is none, or if Trouble says why it is not known.
	Before *fleet.Outline
	differences
	Trouble string
}

// changeSinceVersionBefore never fails, since a verdict's page must not depend on the index or on another verdict.
func (r Request) changeSinceVersionBefore(summary attest.Location, v engine.StoredVerdict) changeView {
	q := r.optionalIndex()
	releases, err := q.survey(v.Artifact.Package)
	switch {
	case err != nil:
		return changeView{Trouble: err.Error()}
	case q.state.Down != "":
		return changeView{Trouble: "the index cannot answer: " + q.state.Down}
	case q.state.Behind != "":
		return changeView{Trouble: q.state.Behind}
	}
	before, ok := versionBefore(releases, v.Artifact, v.Gate)
	if !ok {
		return changeView{}
	}
	all, err := r.compare(before.Summary, summary)
	if err != nil {
		return changeView{Trouble: err.Error()}
	}
	// The page has its own violations above.
	all = slices.DeleteFunc(all, func(d fleet.Difference) bool { return d.Kind == fleet.KindViolation })
	return changeView{Before: &before, differences: firstOf(all, differencesOnVerdict)}
}

func versionBefore(releases survey, a attest.Artifact, gate string) (fleet.Outline, bool) {
	isThis := func(s fleet.Status) bool { return s.Artifact.Digest == a.Digest }
	if i := slices.IndexFunc(releases, isThis); i >= 0 {
		releases[i].Artifact.Version = a.Version // It may have come under another first.
	}
	fleet.SortNewestFirst(releases)
	for i := slices.IndexFunc(releases, isThis) + 1; 0 < i && i < len(releases); i++ {
		if v, ok := verdictAt(releases[i], gate); ok {
			return v, true
		}
	}
	return fleet.Outline{}, false
}

// Diff shows what the command of that name does.
func Diff(r Request) (Page, error) {
	var view struct {
		Verdicts []engine.StoredVerdict
		differences
	}
	var summaries []attest.Location
	for _, side := range []string{"before", "after"} {
		summary, err := r.Access.CheckLocation(r.query(side))
		if err != nil {
			return Page{}, err
		}
		verdict, err := r.Engine.Verdict(r.context(), summary, r.Access.Caller)
		if err != nil {
			return Page{}, err
		}
		summaries = append(summaries, summary)
		view.Verdicts = append(view.Verdicts, verdict)
	}
	all, err := r.compare(summaries[0], summaries[1])
	view.differences = firstOf(all, differencesOnPage)
	return Page{template: "diff", title: "What changed", data: view}, err
}
