package web

import (
	"time"

	"github.com/provgate/provgate/internal/fleet"
)

const verdictsOnPage = 50

type verdictsView struct {
	form
	Periods []period
	Rows    []fleet.Outline
	Next    string
}

// HasFilters reports whether one of those is set that the form folds away.
func (v *verdictsView) HasFilters() bool {
	return v.Values.Has("purl") || v.Values.Has("waiver") || v.Values.Has("policy") || v.Values.Has("state") || v.Values.Has("newest")
}

// States is for the form.
func (v *verdictsView) States() []string { return fleet.States }

// period has its first and its last day, each empty if it is open.
type period struct{ Name, Since, Until string }

func periodsAt(now time.Time) []period {
	const monthsInQuarter = 3
	now = now.UTC()
	quarter := time.Date(now.Year(), now.Month()-(now.Month()-1)%monthsInQuarter, 1, 0, 0, 0, 0, time.UTC)
	day := func(t time.Time) string { return t.Format(time.DateOnly) }
	return []period{
		{Name: "Any time"},
		{Name: "Last 7 days", Since: day(now.AddDate(0, 0, -6))},
		{Name: "This quarter", Since: day(quarter)},
		{Name: "Last quarter", Since: day(quarter.AddDate(0, -monthsInQuarter, 0)), Until: day(quarter.AddDate(0, 0, -1))},
	}
}

// Verdicts lists what the command of that name does.
func Verdicts(r Request) (Page, error) {
	q := r.requiredIndex()
	view := &verdictsView{Periods: periodsAt(time.Now())}
	asker := q.asker(verdictsOnPage)
	var history fleet.History
	var err error
	if view.form, err = q.readForm(history.Parameters(), &asker); err == nil {
		var found fleet.Answer[fleet.Outline]
		found, err = q.verdicts(history, asker)
		view.Rows = found.Items
		view.Next = found.Next
	}
	return q.formPage("verdicts", "Verdicts", view, &view.form, err)
}
