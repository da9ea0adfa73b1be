package report

import (
	"bytes"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/provgate/provgate/internal/text"
)

const linesInMarkdown = 25

var (
	markdownSyntax = regexp.MustCompile("[\\\\`*_\\[\\]<>&|~$!#]|^[-+=]")
	listNumber     = regexp.MustCompile(`^(\d+)([.)])`)
	// Hosts make links of these even when they are escaped, so they go in code spans.
	autolink = regexp.MustCompile(`\S*(://|www\.|@|#\d|:\w+:)\S*`)
)

// markdown makes one line of text that renders as itself, and links to and mentions nothing.
func markdown(s string) string {
	s = Plain(s)
	var b strings.Builder
	for s != "" {
		span := autolink.FindStringIndex(s)
		if span == nil {
			span = []int{len(s), len(s)}
		}
		// The punctuation around a name is no part of it.
		word := s[span[0]:span[1]]
		if bare := strings.Trim(word, `,.;:()"`); autolink.MatchString(bare) {
			span[0] += len(word) - len(strings.TrimLeft(word, `,.;:()"`))
			span[1] = span[0] + len(bare)
		}
		b.WriteString(markdownSyntax.ReplaceAllString(s[:span[0]], `\$0`))
		if span[1] > span[0] {
			b.WriteString(code(s[span[0]:span[1]]))
		}
		s = s[span[1]:]
	}
	return listNumber.ReplaceAllString(b.String(), `$1\$2`)
}

func code(s string) string {
	s = Plain(s)
	if !strings.Contains(s, "`") {
		return "`" + s + "`"
	}
	fence := "``"
	for strings.Contains(s, fence) {
		fence += "`"
	}
	return fence + " " + s + " " + fence
}

func asMarkdown(v Verdict) []byte {
	var b bytes.Buffer
	icon := map[string]string{Passed: "✅ ", Failed: "❌ "}[v.Result]
	fmt.Fprintf(&b, "## %s%s: %s\n\nGate %s: %s.\n",
		icon, markdown(v.Result), code(text.ReadablePurl(v.Artifact)), code(v.Gate), v.Tally())
	headings := map[string]string{Unsatisfied: "Failures", Warned: "Warnings", Waived: "Waived", NotApplicable: "Not judged", Satisfied: "Satisfied"}
	state := ""
	for _, row := range withoutRepeats(v.ByUrgency()) {
		if row.State() != state {
			state = row.State()
			fmt.Fprintf(&b, "\n### %s\n\n", headings[state])
		}
		f := row.Findings()
		b.WriteString("- **" + code(row.Policy()) + "**")
		if document := f.Document(); document != "" && (state != Satisfied || f.Summary() != "") {
			b.WriteString(" (" + markdown(document) + ")")
		}
		if row.PolicyDescription != "" {
			b.WriteString(": " + markdown(row.PolicyDescription))
		}
		b.WriteByte('\n')
		for _, line := range f.lines(linesInMarkdown) {
			fmt.Fprintf(&b, "  - %s\n", markdown(line))
		}
		if remedy := row.Remedy(); remedy != "" {
			fmt.Fprintf(&b, "  - **Fix:** %s\n", markdown(remedy))
		}
	}
	switch link, err := url.Parse(v.Link); {
	case err == nil && link.Host != "":
		fmt.Fprintf(&b, "\n[The signed verdict and its audit pack](<%s>)\n", link)
	case v.SummaryURI != "":
		fmt.Fprintf(&b, "\nSigned verdict: %s\n", code(v.SummaryURI))
	default:
		b.WriteString("\nDry run: nothing was signed or stored.\n")
	}
	return b.Bytes()
}
