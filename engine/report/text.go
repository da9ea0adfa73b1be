package report

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/provgate/provgate/internal/text"
)

const linesInText = 10

var marks = map[string]struct{ sign, color string }{
	Unsatisfied:   {"x", "31"},
	Warned:        {"!", "33"},
	Waived:        {"~", "36"},
	NotApplicable: {"-", "2"},
	Satisfied:     {"+", "32"},
	Failed:        {Failed, "1;31"},
	Passed:        {Passed, "1;32"},
}

func mark(state string, color bool) string {
	m, known := marks[state]
	switch {
	case !known:
		return Plain(state)
	case color:
		return "\x1b[" + m.color + "m" + m.sign + "\x1b[0m"
	}
	return m.sign
}

func asText(v Verdict, color bool) []byte {
	var b bytes.Buffer
	fmt.Fprintf(&b, "%s  %s  gate %s: %s\n", mark(v.Result, color), text.ReadablePurl(v.Artifact), Plain(v.Gate), v.Tally())
	spaced := true
	var satisfied []Row
	for _, row := range withoutRepeats(v.ByUrgency()) {
		if row.State() == Satisfied {
			satisfied = append(satisfied, row)
			continue
		}
		if spaced || row.Status != NotApplicable {
			b.WriteByte('\n')
		}
		spaced = row.Status != NotApplicable
		writeRow(&b, row, mark(row.State(), color))
	}
	if len(satisfied) > 0 {
		b.WriteByte('\n')
	}
	for _, row := range satisfied {
		writeSatisfied(&b, row, mark(Satisfied, color))
	}
	if v.SummaryURI == "" {
		b.WriteString("\nDry run: nothing was signed or stored.\n")
	} else {
		fmt.Fprintf(&b, "\nSigned verdict: %s\n", Plain(v.SummaryURI))
	}
	if v.Link != "" {
		fmt.Fprintf(&b, "Page: %s\n", Plain(v.Link))
	}
	return b.Bytes()
}

func inBrackets(aside string) string {
	if aside == "" {
		return ""
	}
	return "  (" + Plain(aside) + ")"
}

func writeSatisfied(w io.Writer, row Row, mark string) {
	f := row.Findings()
	fmt.Fprintf(w, "  %s %s", mark, Plain(row.Policy()))
	if summary := f.Summary(); summary != "" {
		fmt.Fprintf(w, "   %s%s", Plain(summary), inBrackets(f.Document()))
	}
	fmt.Fprintln(w)
	for _, note := range f.Notes() {
		fmt.Fprintf(w, "      %s\n", Plain(note))
	}
}

func writeRow(w io.Writer, row Row, mark string) {
	var label string
	switch row.State() {
	case Warned:
		label = " (warning)"
	case Waived:
		label = " (waived)"
	case NotApplicable:
		label = " (not judged)"
	}
	f := row.Findings()
	fmt.Fprintf(w, "  %s %s%s%s\n", mark, Plain(row.Policy()), label, inBrackets(f.Document()))
	for _, line := range f.lines(linesInText) {
		fmt.Fprintf(w, "      %s\n", Plain(line))
	}
	if remedy := row.Remedy(); remedy != "" {
		fmt.Fprintf(w, "      Fix: %s\n", Plain(remedy))
	}
}

// WriteChanges lists the rows that differ between two verdicts in state or violations, and returns how many do.
func WriteChanges(w io.Writer, before, after Verdict) (int, error) {
	var b bytes.Buffer
	changes := 0
	find := func(rows []Row, row Row) int {
		return slices.IndexFunc(rows, func(other Row) bool {
			return other.PolicyURI == row.PolicyURI && valueOf(other.AttestationURI) == valueOf(row.AttestationURI) &&
				other.Findings().context.Platform == row.Findings().context.Platform
		})
	}
	for _, row := range after.ByUrgency() {
		was := "new"
		if i := find(before.Rows, row); i >= 0 {
			old := before.Rows[i]
			if old.State() == row.State() && slices.Equal(old.Findings().Violations, row.Findings().Violations) {
				continue
			}
			was = old.State()
		}
		changes++
		writeRow(&b, row, fmt.Sprintf("%s -> %s ", was, row.State()))
	}
	for _, row := range before.ByUrgency() {
		if find(after.Rows, row) < 0 {
			changes++
			fmt.Fprintf(&b, "  %s -> gone  %s\n", row.State(), Plain(row.Policy()))
		}
	}
	_, err := fmt.Fprintf(w, "Under those policies: %s -> %s. Rows that change: %d\n%s", before.Result, after.Result, changes, b.Bytes())
	return changes, err
}

func valueOf(s *string) string {
	if s == nil {
		return ""
	}
	return *s
}
