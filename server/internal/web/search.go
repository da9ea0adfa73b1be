package web

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"path"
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
	// Policies are those whose names hold the text.
	Policies []string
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
	Also     []string
	Gates    map[string]string
	// Matches holds the first few, and More the rest.
	Matches, More []string
}

// Search finds artifacts by name, and suggests the dependencies, vulnerabilities and licences that the text may mean.
func Search(r Request) (Page, error) {
	q := r.requiredIndex()
	view := &searchView{}
	asker := q.asker(artifactsInSearch)
	var err error
	if view.form, err = q.readForm(view.Shown.Parameters(), &asker); err == nil && len(view.Values) > 0 {
		err = view.find(q, asker)
	}
	return q.formPage("search", "Search", view, &view.form, err)
}

func (v *searchView) find(q *questions, asker fleet.Asker) (err error) {
	// What is typed in either box is taken for what it looks like.
	switch s := &v.Shown; {
	case strings.HasPrefix(s.Text, "pkg:") && strings.Contains(s.Text, "*") && s.Contains == "":
		s.Contains = s.Text
		s.Text = ""
	case s.Text == "" && !strings.HasPrefix(strings.ToLower(s.Contains), "pkg:"):
		s.Text = s.Contains
		s.Contains = ""
	}
	s := v.Shown
	isOpen := s.Text != "" && s.Contains+s.Component+s.Finding+s.License == ""
	var found fleet.Answer[fleet.Artifact]
	if !isOpen || s.Range == "" {
		found, err = q.search(s, asker)
	}
	if err == nil && isOpen && asker.After == "" && q.state.Down == "" {
		err = v.suggest(q)
	}
	if err == nil && len(found.Items) == 0 && len(v.Suggestions) == 1 && v.Suggestions[0].Remark == "" {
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

func (v *searchView) suggest(q *questions) error {
	answer, err := ask(q, func(ctx context.Context) (fleet.Answer[fleet.Suggestion], error) {
		return q.Index.Suggest(ctx, v.Shown, q.asker(suggestionsInSearch))
	})
	if err != nil {
		return err
	}
	v.Suggestions = answer.Items
	v.HasMoreSuggestions = answer.Next != ""
	waivers, err := q.waivers(nil)
	for name, d := range q.policies() {
		isSeen := d.Kind != kindWaiver || slices.ContainsFunc(waivers, func(w waiverView) bool { return w.Name() == name })
		if isSeen && strings.Contains(strings.ToLower(d.Metadata.Name), strings.ToLower(path.Base(v.Shown.Text))) {
			v.Policies = append(v.Policies, name)
		}
	}
	slices.Sort(v.Policies)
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
		rows = append(rows, foundArtifact{
			Artifact: a,
			Also:     item.Also,
			Gates:    item.Gates,
			Matches:  item.Matches[:shown],
			More:     item.Matches[shown:],
		})
	}
	return rows, nil
}
