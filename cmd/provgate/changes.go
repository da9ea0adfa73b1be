package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// changesReport words what impact or rescan found.
type changesReport struct {
	fleet.Changes
	gate     string
	at       time.Time
	isDryRun bool
	// isWithinGrant is set if a server may have artifacts that it does not show the caller.
	isWithinGrant bool
}

// endingIn takes no result for those that could not be judged.
func (r changesReport) endingIn(result string) []fleet.Change {
	return slices.DeleteFunc(slices.Clone(r.Items), func(c fleet.Change) bool { return c.After != result })
}

func (r changesReport) verb(result string) string {
	if r.isDryRun {
		return "would " + strings.TrimSuffix(strings.ToLower(result), "ed")
	}
	return "now " + result
}

func (r changesReport) headline() string {
	var parts []string
	for _, result := range []string{report.Failed, report.Passed} {
		if count := len(r.endingIn(result)); count > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", count, r.verb(result)))
		}
	}
	if len(parts) == 0 {
		parts = []string{"no result changes"}
	}
	line := fmt.Sprintf("%s, of %s judged", strings.Join(parts, " and "), text.Counted(r.Judged, "artifact"))
	if count := len(r.endingIn("")); count > 0 {
		line += fmt.Sprintf("; %d could not be judged", count)
	}
	if !r.at.IsZero() {
		line += ", as of " + r.at.Format(time.RFC3339)
	}
	return line
}

// section is the artifacts that one policy changes in one way, or that could not be judged.
type section struct {
	mark, title string
	lines       []changeLine
}

type changeLine struct{ artifact, digest, why string }

func lineOf(c fleet.Change, why string) changeLine {
	return changeLine{artifact: readable(c.Purl), digest: shortDigest(c.Digest), why: why}
}

// sections start with what needs most attention.
func (r changesReport) sections() (sections []section) {
	unjudged := section{mark: "?", title: "Could not be judged"}
	for _, c := range r.endingIn("") {
		unjudged.lines = append(unjudged.lines, lineOf(c, fmt.Sprintf("%.500s", c.Error)))
	}
	if len(unjudged.lines) > 0 {
		sections = append(sections, unjudged)
	}
	sections = append(sections, r.byPolicy(report.Failed, "x", "%s: %d "+r.verb(report.Failed))...)
	return append(sections, r.byPolicy(report.Passed, "+", "%s: %d that it failed "+r.verb(report.Passed))...)
}

func (r changesReport) byPolicy(result, mark, title string) (sections []section) {
	lines := map[string][]changeLine{}
	for _, c := range r.endingIn(result) {
		for _, policy := range c.Policies {
			lines[policy] = append(lines[policy], lineOf(c, c.Reasons[policy]))
		}
	}
	for _, policy := range slices.Sorted(maps.Keys(lines)) {
		sections = append(sections, section{mark: mark, title: fmt.Sprintf(title, policy, len(lines[policy])), lines: lines[policy]})
	}
	slices.SortStableFunc(sections, func(a, b section) int { return cmp.Compare(len(b.lines), len(a.lines)) })
	return sections
}

// asides are about what was not judged, and about artifacts whose result stays.
func (r changesReport) asides() (lines []string) {
	if r.IsChained {
		lines = append(lines, "This gate relies on earlier verdicts, which were not judged again; run this at their gates too.")
	}
	if r.HasRecalls && r.isDryRun {
		lines = append(lines, "A recalled pass fails under any policies. Once rescan has signed that, it is no longer a change.")
	}
	if !r.isDryRun {
		lines = append(lines, "Only passes are scanned again; scan an artifact whose failure is mended.")
	}
	if r.HasImages {
		lines = append(lines, "No registry was read, so an image's newer attestations were not judged; a scan of the image pulls them.")
	}
	if r.isWithinGrant {
		lines = append(lines, "These are the artifacts that the caller may read on the server.")
	}
	for _, policy := range slices.Sorted(maps.Keys(r.Warns)) {
		lines = append(lines, fmt.Sprintf("%s gives a new warning on %s.", policy, text.Counted(r.Warns[policy], "artifact")))
	}
	for _, policy := range slices.Sorted(maps.Keys(r.AlsoFails)) {
		lines = append(lines, fmt.Sprintf("%s also fails %s that had failed already.", policy, text.Counted(r.AlsoFails[policy], "artifact")))
	}
	return lines
}

func (r changesReport) printText(w io.Writer) {
	printCells(w, "", fmt.Sprintf("Gate %s: %s", r.gate, r.headline()))
	for _, s := range r.sections() {
		printCells(w, "\n  "+s.mark+" ", s.title)
		for _, line := range s.lines {
			printCells(w, "      ", line.artifact, line.digest, line.why)
		}
	}
	if asides := r.asides(); len(asides) > 0 {
		fmt.Fprintln(w)
		printLines(w, "  ", strings.Join(asides, "\n"))
	}
}

// printMarkdown stays under the 65,536 characters of a comment on GitHub, and counts what it leaves out.
func (r changesReport) printMarkdown(w io.Writer) {
	const room, mostLines, mostAsides = 50_000, 20, 20
	var b strings.Builder
	fmt.Fprintf(&b, "### Gate %s: %s\n", text.Markdown(r.gate), r.headline())
	sections := r.sections()
	for i, s := range sections {
		if b.Len() > room {
			fmt.Fprintf(&b, "\nAnd %d more groups; `--format csv` has them all.\n", len(sections)-i)
			break
		}
		fmt.Fprintf(&b, "\n**%s**\n\n", text.Markdown(s.title))
		for j, line := range s.lines {
			if j == mostLines || b.Len() > room {
				fmt.Fprintf(&b, "- and %d more; `--format csv` has them all\n", len(s.lines)-j)
				break
			}
			entry := fmt.Sprintf("- %s %s: %s", text.Code(line.artifact), text.Code(line.digest), text.Markdown(line.why))
			fmt.Fprintln(&b, strings.TrimSuffix(entry, ": "))
		}
	}
	for i, aside := range r.asides() {
		if i == mostAsides {
			fmt.Fprintf(&b, "\nAnd %d more such notes.\n", len(r.asides())-i)
			break
		}
		fmt.Fprintf(&b, "\n%s\n", text.Markdown(aside))
	}
	fmt.Fprint(w, b.String())
}
