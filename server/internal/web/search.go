package web

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/server/internal/params"
)

const (
	artifactsInSearch   = 100
	suggestionsInSearch = 20
)

// form is a question as its page asks it again.
type form struct {
	Values url.Values
	Gates  []string
	// Mistake says what is wrong with it.
	Mistake string
}

// readForm takes a box that holds only white space for an empty one.
func (q *questions) readForm(parameters []fleet.Parameter, asker *fleet.Asker) (form, error) {
	err := params.Question(q.HTTP.URL.RawQuery, parameters, asker)
	for _, p := range parameters {
		if p.Text != nil {
			*p.Text = strings.TrimSpace(*p.Text)
		}
	}
	f := form{Values: fleet.Values(parameters), Gates: q.gateNames()}
	if gate := f.Values.Get("gate"); gate != "" && !slices.Contains(f.Gates, gate) {
		f.Gates = append(f.Gates, gate)
	}
	return f, err
}

// formPage shows a question that cannot be asked with its form, so that it can be mended.
func (q *questions) formPage(template, title string, data any, f *form, err error) (Page, error) {
	page := q.page(template, title, data)
	if !errors.Is(err, engine.ErrInvalid) {
		return page, err
	}
	f.Mistake = err.Error()
	page.Status = http.StatusBadRequest
	return page, nil
}

type searchView struct {
	form
	Suggestions        []fleet.Suggestion
	HasMoreSuggestions bool
	// Shown is the search that found Rows, which may be that of the only suggestion.
	Shown fleet.Search
	Rows  []foundArtifact
	Next  string
}

// ShownValues is for the links to the next page and the CSV.
func (v *searchView) ShownValues() url.Values { return fleet.Values(v.Shown.Parameters()) }

// HasFilters reports whether more than the one box is filled in.
func (v *searchView) HasFilters() bool {
	return len(v.Values) > 1 || len(v.Values) == 1 && !v.Values.Has("q")
}

type foundArtifact struct {
	Artifact attest.Artifact
	Gates    map[string]string
	// Matches holds the first few, and More the rest.
	Matches, More []string
}

// Search finds artifacts by name, and suggests the dependencies, vulnerabilities and licences that the text may mean.
func Search(r Request) (Page, error) {
	q := r.needIndex()
	view := &searchView{}
	asker := q.asker(artifactsInSearch)
	var err error
	if view.form, err = q.readForm(view.Shown.Parameters(), &asker); err == nil && len(view.Values) > 0 {
		err = view.find(q, asker)
	}
	return q.formPage("search", "Search", view, &view.form, err)
}

func (v *searchView) find(q *questions, asker fleet.Asker) error {
	text := v.Shown.Text
	if strings.HasPrefix(text, "pkg:") && strings.Contains(text, "*") && v.Shown.Contains == "" {
		v.Shown.Text = ""
		v.Shown.Contains = text
	}
	found, err := q.search(v.Shown, asker)
	if err == nil && v.Shown.Text != "" && asker.After == "" && q.state.Down == "" {
		err = v.suggest(q)
	}
	if err == nil && len(found.Items) == 0 && len(v.Suggestions) == 1 {
		v.Shown = v.Suggestions[0].Search
		v.Suggestions = nil
		found, err = q.search(v.Shown, asker)
	}
	if err != nil {
		return err
	}
	v.Next = found.Next
	v.Rows, err = rowsOf(found.Items)
	return err
}

// suggest carries the form's other filters over to each suggestion.
func (v *searchView) suggest(q *questions) error {
	asked := v.Shown
	if asked.Contains+asked.Finding+asked.License != "" {
		return nil
	}
	answer, err := ask(q, func(ctx context.Context) (fleet.Answer[fleet.Suggestion], error) {
		return q.Index.Suggest(ctx, asked.Text, q.asker(suggestionsInSearch))
	})
	for _, s := range answer.Items {
		s.Search.Purl = asked.Purl
		s.Search.Gate = asked.Gate
		s.Search.Result = asked.Result
		s.Search.Latest = asked.Latest
		v.Suggestions = append(v.Suggestions, s)
	}
	v.HasMoreSuggestions = answer.Next != ""
	return err
}

func rowsOf(found []fleet.Artifact) (rows []foundArtifact, _ error) {
	const matchesInView = 3
	slices.SortStableFunc(found, func(a, b fleet.Artifact) int { return fleet.ComparePurls(a.Purl, b.Purl) })
	for _, item := range found {
		a, err := item.Parse()
		if err != nil {
			return nil, err
		}
		shown := min(len(item.Matches), matchesInView)
		rows = append(rows, foundArtifact{Artifact: a, Gates: item.Gates, Matches: item.Matches[:shown], More: item.Matches[shown:]})
	}
	return rows, nil
}
