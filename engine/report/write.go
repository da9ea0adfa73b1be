package report

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// Options adjust a report.
type Options struct {
	// Format is one of Formats. The default is text.
	Format string
	// Color adds terminal colours to text.
	Color bool
	// File is the file in a repository that SARIF results point at, unless their evidence names a manifest.
	File string
	// Sources, if set, is where to look for such a manifest, and for the package's line in it.
	Sources fs.FS
	// Version is provgate's, for SARIF.
	Version string
}

// Formats lists what Write can write.
func Formats() []string { return []string{"text", "json", "markdown", "sarif", "junit"} }

// Write renders a verdict.
func Write(w io.Writer, v Verdict, o Options) error {
	var data []byte
	var err error
	switch o.Format {
	case "", "text":
		data = asText(v, o.Color)
	case "json":
		data, err = jsonx.MarshalForTerminal(v.Rows)
	case "markdown":
		data = asMarkdown(v)
	case "sarif":
		data, err = jsonx.MarshalForTerminal(asSARIF(v, o))
	case "junit":
		data, err = asJUnit(v)
	default:
		err = fmt.Errorf("there is no format %q; use one of: %s", o.Format, strings.Join(Formats(), ", "))
	}
	if err == nil {
		_, err = w.Write(data)
	}
	return err
}

// Plain makes text safe for one line of a terminal or a log: line breaks become spaces, and
// escapes and other controls are spelt out.
func Plain(s string) string { return text.Plain(s) }

// states are in the order in which people want to read them.
var states = []string{Unsatisfied, Warned, Waived, NotApplicable, Satisfied}

// ByUrgency returns the rows with failures first, then warnings, waivers, what was not judged, and the rest.
func (v Verdict) ByUrgency() []Row {
	return slices.SortedStableFunc(slices.Values(v.Rows), func(a, b Row) int {
		return cmp.Compare(slices.Index(states, a.State()), slices.Index(states, b.State()))
	})
}

// Tally counts the rows, as in "1 unsatisfied, 1 waived, 4 satisfied".
func (v Verdict) Tally() string {
	counts := map[string]int{}
	for _, row := range v.Rows {
		counts[row.State()]++
	}
	var parts []string
	for _, state := range states {
		if counts[state] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[state], strings.ReplaceAll(state, "-", " ")))
		}
	}
	return strings.Join(parts, ", ")
}
