package policytest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/report"
)

type expectation struct {
	Status string   `json:"status" enum:"satisfied,unsatisfied,not-applicable,waived,warned"`
	Items  []string `json:"items"`
}

func (c *caseRun) differences(out gate.Outcome) []string {
	var differences []string
	if want := c.Expect.Result; want != "" && want != out.Result {
		differences = append(differences, fmt.Sprintf("the result is %s, not %s", out.Result, want))
	}
	differences = append(differences, c.Expect.differences("", out.Rows)...)
	for _, name := range slices.Sorted(maps.Keys(c.Expect.Policies)) {
		rows := slices.DeleteFunc(slices.Clone(out.Rows), func(row report.Row) bool { return row.Policy() != name })
		if len(rows) == 0 {
			differences = append(differences, "the gate has no policy "+name)
			continue
		}
		differences = append(differences, c.Expect.Policies[name].differences(name+": ", rows)...)
	}
	if len(differences) == 0 {
		return nil
	}
	for _, row := range out.Rows {
		for _, violation := range row.Findings().Violations {
			differences = append(differences, fmt.Sprintf("  %s (%s): %s", row.Policy(), row.State(), violation.Message))
		}
	}
	return differences
}

// differences compares the worst state of the rows, and the items of all their violations.
func (e expectation) differences(prefix string, rows []report.Row) (differences []string) {
	states := []string{report.NotApplicable, report.Satisfied, report.Waived, report.Warned, report.Unsatisfied}
	worst := 0
	var items []string
	for _, row := range rows {
		worst = max(worst, slices.Index(states, row.State()))
		for _, violation := range row.Findings().Violations {
			if violation.Item != "" {
				items = append(items, violation.Item)
			}
		}
	}
	if e.Status != "" && e.Status != states[worst] {
		differences = append(differences, fmt.Sprintf("%sthe status is %s, not %s", prefix, states[worst], e.Status))
	}
	got := distinct(items)
	if want := distinct(e.Items); e.Items != nil && !slices.Equal(got, want) {
		differences = append(differences, fmt.Sprintf("%sthe items are %q, not %q", prefix, got, want))
	}
	return differences
}

func distinct(items []string) []string {
	trimmed := make([]string, len(items))
	for i, item := range items {
		trimmed[i] = strings.TrimSpace(item)
	}
	slices.Sort(trimmed)
	return slices.Compact(trimmed)
}
