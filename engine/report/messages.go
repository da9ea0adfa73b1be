package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Messages returns what is wrong in a row, or why it does not apply, cut to so many lines and a
// count. The packages that one licence is at fault for share a line.
func (f Findings) Messages(most int) []string {
	all := f.licenseLines(max(1, most/2))
	for i, violation := range f.Violations {
		if f.context.licensesAtFault(i) == nil {
			all = append(all, line{text: violation.line(), covers: []int{i}})
		}
	}
	for i, warning := range f.Warnings {
		all = append(all, line{text: "Warning: " + warning.line(), covers: []int{len(f.Violations) + i}})
	}
	if len(all) == 0 && f.Message != "" {
		return []string{f.Message}
	}
	var lines []string
	covered := map[int]bool{}
	for _, l := range all[:min(most, len(all))] {
		lines = append(lines, l.text)
		for _, i := range l.covers {
			covered[i] = true
		}
	}
	if more := f.ViolationCount + f.WarningCount - len(covered); more > 0 {
		lines = append(lines, fmt.Sprintf("... and %d more", more))
	} else if len(all) > most {
		lines = append(lines, "... and other licences of the same packages")
	}
	return lines
}

// line stands for the violations and warnings at some positions.
type line struct {
	text   string
	covers []int
}

// licenseLines has a line for each licence at fault, the commonest first.
func (f Findings) licenseLines(itemsInLine int) []line {
	positions := map[string][]int{}
	for i := range f.Violations {
		for _, license := range f.context.licensesAtFault(i) {
			positions[license] = append(positions[license], i)
		}
	}
	licenses := slices.SortedFunc(maps.Keys(positions), func(a, b string) int {
		return cmp.Or(len(positions[b])-len(positions[a]), strings.Compare(a, b))
	})
	var lines []line
	for _, license := range licenses {
		var items []string
		for _, i := range positions[license] {
			items = append(items, f.Violations[i].Item)
		}
		items = slices.Compact(items)
		complaint := license + " is not allowed"
		if license == noAssertion {
			complaint = "No licence is stated"
		}
		listed := some(items[:min(len(items), itemsInLine)], len(items))
		lines = append(lines, line{text: complaint + ": " + listed, covers: positions[license]})
	}
	return lines
}

const noAssertion = "NOASSERTION"

// some lists examples of so many things.
func some(examples []string, total int) string {
	listed := strings.Join(examples, ", ")
	if more := total - len(examples); more > 0 {
		return fmt.Sprintf("%s, and %d more", listed, more)
	}
	return listed
}

// A custom check's message need not name its item, which a waiver needs.
func (v Violation) line() string {
	if strings.Contains(v.Message, v.Item) || strings.HasPrefix(v.Item, "/packages/") {
		return v.Message
	}
	return v.Item + ": " + v.Message
}

// Notes returns what else a reader should know of a row: waivers, and what was left out.
func (f Findings) Notes() []string {
	notes := f.waiverNotes()
	if day, _, ok := strings.Cut(f.EffectiveFrom, "T"); ok {
		notes = append(notes, "Enforced from "+day)
	}
	if f.UncheckedCount > 0 && f.context.Coverage == nil {
		notes = append(notes, fmt.Sprintf("Packages that could not be looked up: %d", f.UncheckedCount))
	}
	// When nothing was trusted, the violation has said so already.
	saysSo := func(v Violation) bool { return strings.Contains(v.Message, f.Ignored[0].Reason) }
	if len(f.Ignored) > 0 && !slices.ContainsFunc(f.Violations, saysSo) {
		notes = append(notes, fmt.Sprintf("Untrusted attestations left out: %d (%s)", len(f.Ignored), f.Ignored[0].Reason))
	}
	return append(f.context.notes(), notes...)
}

func (f Findings) waiverNotes() []string {
	var notes []string
	for _, w := range f.Waivers {
		notes = append(notes, fmt.Sprintf("Waived until %s by %s: %s", w.Expires, w.name(), w.Reason))
	}
	if f.WaivedCount > 0 {
		notes = append(notes, fmt.Sprintf("Waived, and not listed above: %d", f.WaivedCount))
	}
	for _, w := range f.ExpiredWaivers {
		notes = append(notes, fmt.Sprintf("%s expired after %s", w.name(), w.Expires))
	}
	return notes
}

func (w Waiver) name() string {
	name := strings.TrimPrefix(w.URI, "/policies/")
	if w.Owner != "" {
		name += " (" + w.Owner + ")"
	}
	return name
}

// remarks are the summary and the notes.
func (f Findings) remarks() []string {
	if summary := f.Summary(); summary != "" {
		return append([]string{"Judged: " + summary}, f.Notes()...)
	}
	return f.Notes()
}

func (f Findings) lines(most int) []string { return append(f.Messages(most), f.remarks()...) }

// withoutRepeats keeps only the first of a policy's satisfied rows that have nothing to say.
func withoutRepeats(rows []Row) []Row {
	listed := map[string]bool{}
	return slices.DeleteFunc(rows, func(row Row) bool {
		if row.State() != Satisfied {
			return false
		}
		repeats := listed[row.PolicyURI] && len(row.Findings().remarks()) == 0
		listed[row.PolicyURI] = true
		return repeats
	})
}

// Remedy is what to do about a row that blocks a release, or one day will.
func (r Row) Remedy() string {
	if r.Outcome == Waived {
		return ""
	}
	if r.AttestationURI == nil || r.Findings().context.NewerPasses == "" {
		return r.PolicyRemediation
	}
	hint := "Newer evidence passes. If this was attached by mistake: provgate withdraw " + *r.AttestationURI + " --reason TEXT"
	return strings.TrimSpace(r.PolicyRemediation + " " + hint)
}
