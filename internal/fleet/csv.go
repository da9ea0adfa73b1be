package fleet

import (
	"encoding/csv"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/provgate/provgate/internal/text"
)

// Column is one of a table's.
type Column[T any] struct {
	Name string
	Cell func(T) string
}

// The columns of each answer in CSV.
var (
	ArtifactColumns = []Column[Artifact]{
		{Name: "artifact", Cell: func(a Artifact) string { return a.Purl }},
		{Name: "digest", Cell: func(a Artifact) string { return a.Digest }},
		{Name: "matches", Cell: func(a Artifact) string { return strings.Join(a.Matches, "; ") }},
		{Name: "gates", Cell: func(a Artifact) string { return strings.Join(a.Results(), "; ") }},
		{Name: "otherVersions", Cell: func(a Artifact) string { return strings.Join(a.Also, "; ") }},
	}
	VerdictColumns = []Column[Verdict]{
		{Name: "artifact", Cell: func(v Verdict) string { return v.Purl }},
		{Name: "digest", Cell: func(v Verdict) string { return v.Digest }},
		{Name: "gate", Cell: func(v Verdict) string { return v.Gate }},
		{Name: "result", Cell: func(v Verdict) string { return v.Result }},
		{Name: "time", Cell: func(v Verdict) string { return v.Time.Format(time.RFC3339) }},
		{Name: "requestedBy", Cell: func(v Verdict) string { return v.RequestedBy }},
		{Name: "waivers", Cell: func(v Verdict) string { return strings.Join(v.Waivers, "; ") }},
		{Name: "summaryUri", Cell: func(v Verdict) string { return v.SummaryURI }},
	}
	ChangeColumns = []Column[Change]{
		{Name: "artifact", Cell: func(c Change) string { return c.Purl }},
		{Name: "digest", Cell: func(c Change) string { return c.Digest }},
		{Name: "before", Cell: func(c Change) string { return c.Before }},
		{Name: "after", Cell: func(c Change) string { return c.After }},
		{Name: "policies", Cell: func(c Change) string { return strings.Join(c.Policies, "; ") }},
		{Name: "error", Cell: func(c Change) string { return c.Error }},
	}
	DifferenceColumns = []Column[Difference]{
		{Name: "kind", Cell: func(d Difference) string { return d.Kind }},
		{Name: "name", Cell: func(d Difference) string { return d.Name }},
		{Name: "before", Cell: func(d Difference) string { return d.Before }},
		{Name: "after", Cell: func(d Difference) string { return d.After }},
	}
	DamageColumns = []Column[Damage]{
		{Name: "object", Cell: func(d Damage) string { return d.Object }},
		{Name: "problem", Cell: func(d Damage) string { return d.Problem }},
	}
)

// formulaStart also looks after a semicolon, where a spreadsheet in much of Europe starts a new cell.
var formulaStart = regexp.MustCompile(`(^|;)([\s\pZ"]*[=+\-@＝＋－＠])`)

// WriteCSV writes a header and a line for each item. No cell starts a formula, or holds a control character.
func WriteCSV[T any](w io.Writer, columns []Column[T], items []T) error {
	records := make([][]string, 1+len(items))
	for _, column := range columns {
		records[0] = append(records[0], column.Name)
		for i, item := range items {
			cell := formulaStart.ReplaceAllString(text.Plain(column.Cell(item)), "$1'$2")
			records[1+i] = append(records[1+i], cell)
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
