package web

import (
	"bytes"
	"cmp"
	"net/http"
	"slices"

	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/server/internal/httperr"
)

// SearchCSV is every page of a search.
func SearchCSV(r Request) ([]byte, error) {
	q := r.requiredIndex()
	var search fleet.Search
	all, err := everyPage(q, search.Parameters(), func(asker fleet.Asker) (fleet.Answer[fleet.Artifact], error) {
		return q.search(search, asker)
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(all, func(a, b fleet.Artifact) int { return fleet.ComparePurls(a.Purl, b.Purl) })
	return csvOf(fleet.ArtifactColumns, all)
}

// VerdictsCSV is every page of a list of verdicts.
func VerdictsCSV(r Request) ([]byte, error) {
	q := r.requiredIndex()
	var history fleet.History
	all, err := everyPage(q, history.Parameters(), func(asker fleet.Asker) (fleet.Answer[fleet.Verdict], error) {
		return fleet.AsVerdicts(q.verdicts(history, asker))
	})
	if err != nil {
		return nil, err
	}
	return csvOf(fleet.VerdictColumns, all)
}

// everyPage refuses to give a part, since a file cannot say that it is one.
func everyPage[T any](q *questions, parameters []fleet.Parameter, page func(fleet.Asker) (fleet.Answer[T], error)) (all []T, _ error) {
	const rowsAtOnce, mostRows = 10_000, 100_000
	if _, err := q.readForm(parameters, &fleet.Asker{}); err != nil {
		return nil, err
	}
	for asker := q.asker(rowsAtOnce); len(all) < mostRows; {
		answer, err := page(asker)
		if err != nil {
			return nil, err
		}
		if q.state.IsPartial() {
			return nil, httperr.Statusf(http.StatusServiceUnavailable,
				"the index cannot give a whole file now: %s", cmp.Or(q.state.Down, q.state.Behind))
		}
		all = append(all, answer.Items...)
		if asker.After = answer.Next; answer.Next == "" {
			return all, nil
		}
	}
	return nil, httperr.BadRequestf("that is over the limit of %s rows; ask for less, or use the command with --format csv", number(mostRows))
}

func csvOf[T any](columns []fleet.Column[T], items []T) ([]byte, error) {
	var file bytes.Buffer
	err := fleet.WriteCSV(&file, columns, items)
	return file.Bytes(), err
}
