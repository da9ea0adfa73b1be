package report

import (
	"bytes"
	"fmt"
	"net/url"

	"github.com/provgate/provgate/internal/text"
)

const linesInMarkdown = 25

func asMarkdown(v Verdict) []byte {
	var b bytes.Buffer
	icon := map[string]string{Passed: "✅ ", Failed: "❌ "}[v.Result]
	fmt.Fprintf(&b, "## %s%s: %s\n\nGate %s: %s.\n",
		icon, text.Markdown(v.Result), text.Code(text.ReadablePurl(v.Artifact)), text.Code(v.Gate), v.Tally())
	headings := map[string]string{Unsatisfied: "Failures", Warned: "Warnings", Waived: "Waived", NotApplicable: "Not judged", Satisfied: "Satisfied"}
	state := ""
	for _, row := range withoutRepeats(v.ByUrgency()) {
		if row.State() != state {
			state = row.State()
			fmt.Fprintf(&b, "\n### %s\n\n", headings[state])
		}
		f := row.Findings()
		b.WriteString("- **" + text.Code(row.Policy()) + "**")
		if document := f.Document(); document != "" && (state != Satisfied || f.Summary() != "") {
			b.WriteString(" (" + text.Markdown(document) + ")")
		}
		if row.PolicyDescription != "" {
			b.WriteString(": " + text.Markdown(row.PolicyDescription))
		}
		b.WriteByte('\n')
		for _, line := range f.lines(linesInMarkdown) {
			fmt.Fprintf(&b, "  - %s\n", text.Markdown(line))
		}
		if remedy := row.Remedy(); remedy != "" {
			fmt.Fprintf(&b, "  - **Fix:** %s\n", text.Markdown(remedy))
		}
	}
	switch link, err := url.Parse(v.Link); {
	case err == nil && link.Host != "":
		fmt.Fprintf(&b, "\n[The signed verdict and its audit pack](<%s>)\n", link)
	case v.SummaryURI != "":
		fmt.Fprintf(&b, "\nSigned verdict: %s\n", text.Code(v.SummaryURI))
	default:
		b.WriteString("\nDry run: nothing was signed or stored.\n")
	}
	return b.Bytes()
}
