package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/internal/text"
)

// rowContext is the part of a row's details that says what was looked at, and what was not.
// A verdict from before a field existed lacks it.
type rowContext struct {
	Document      *document  `json:"document"`
	Platform      string     `json:"platform"`
	MadeFrom      []string   `json:"madeFrom"`
	Coverage      *coverage  `json:"coverage"`
	SetAside      []setAside `json:"setAside"`
	SetAsideCount int        `json:"setAsideCount"`
	NotReplaced   *struct {
		Why string `json:"why"`
	} `json:"notReplaced"`
	NewerPasses string `json:"newerPasses"`
	NotCurrent  []struct {
		Gate string `json:"gate"`
		Why  string `json:"why"`
	} `json:"notCurrent"`
	ClearedByVEX  []string `json:"clearedByVex"`
	VEXNotApplied []struct {
		Item string `json:"item"`
		Why  string `json:"why"`
	} `json:"vexNotApplied"`
	VEXNotAppliedCount int `json:"vexNotAppliedCount"`
	Overrides          []struct {
		Purl    string `json:"purl"`
		License string `json:"license"`
		Reason  string `json:"reason"`
	} `json:"overrides"`
	MissedWaivers []struct {
		URI string `json:"uri"`
		Why string `json:"why"`
	} `json:"missedWaivers"`
	LevelsNotClaimed []string `json:"levelsNotClaimed"`
	Violations       []struct {
		Licenses []string `json:"licenses"`
		Package  string   `json:"package"`
	} `json:"violations"`
	Warnings []struct {
		Package string `json:"package"`
	} `json:"warnings"`
	Manifests map[string]string `json:"manifests"`
}

type document struct {
	Kind     string `json:"kind"`
	Tool     string `json:"tool"`
	Name     string `json:"name"`
	Platform string `json:"platform"`
	Date     string `json:"date"`
	Mismatch string `json:"mismatch"`
	Doubt    string `json:"doubt"`
}

type coverage struct {
	Unit      string `json:"unit"`
	Judged    int    `json:"judged"`
	NotJudged []gap  `json:"notJudged"`
}

type gap struct {
	Reason   string   `json:"reason"`
	Count    int      `json:"count"`
	Examples []string `json:"examples"`
}

func (d *document) day() string {
	if day, err := time.Parse(time.DateOnly, d.Date); err == nil {
		return day.Format("2 Jan 2006")
	}
	return d.Date
}

// Document names the SBOM or report that the row is about, as in "CycloneDX SBOM of shop from
// syft, 19 Dec 2026". For other evidence it is the platform that the row is about, if any.
func (f Findings) Document() string {
	d, platform := f.context.Document, f.context.Platform
	if d == nil {
		return platform
	}
	name := d.Kind
	if d.Name != "" {
		name += " of " + d.Name
	}
	madeFrom := cmp.Or(strings.Join(f.context.MadeFrom, ", "), d.Platform)
	if madeFrom != "" {
		name += " for " + madeFrom
	}
	if d.Tool != "" {
		name += " from " + d.Tool
	}
	name += ", " + d.day()
	if platform != "" && platform != madeFrom {
		name += ", judged for " + platform
	}
	return name
}

// Summary says how much the row judged, what it did not, and what its evidence replaced, as in
// "966 packages; 12 without a purl were not judged". It is empty if there is nothing to say.
func (f Findings) Summary() string {
	var parts []string
	if c := f.context.Coverage; c != nil {
		parts = append(parts, text.Counted(c.Judged, strings.TrimSuffix(c.Unit, "s")))
		for _, g := range c.NotJudged {
			parts = append(parts, g.summary())
		}
	}
	if replaced := f.context.replaced(); replaced != "" {
		parts = append(parts, replaced)
	}
	return strings.Join(parts, "; ")
}

// phrase qualifies the things that were not judged.
func (g gap) phrase() string {
	switch g.Reason {
	case "no-purl":
		return "without a purl"
	case "unknown-license":
		return "without a known licence"
	case "not-looked-up":
		return "that could not be looked up"
	case "ignored-by-scanner":
		return "ignored by the scanner"
	case "end-of-life":
		return "system past its end of life"
	case "out-of-scope":
		return "out of scope"
	}
	return g.Reason
}

func (g gap) summary() string {
	if g.Count == 1 {
		return "1 " + g.phrase() + " was not judged"
	}
	return fmt.Sprintf(
		"%d %s were not judged",
		g.Count,
		strings.Replace(g.phrase(), "system past its", "systems past their", 1),
	)
}

func (c rowContext) leavesSomethingOut() bool {
	wouldFail := slices.ContainsFunc(c.SetAside, func(s setAside) bool { return s.WouldFail })
	return wouldFail || len(c.MadeFrom) > 0 || c.Coverage != nil && len(c.Coverage.NotJudged) > 0
}

func (c rowContext) licensesAtFault(violation int) []string {
	if violation < len(c.Violations) {
		return c.Violations[violation].Licenses
	}
	return nil
}

func (f Findings) packageOfWarning(warning int) string {
	return cmp.Or(f.context.Warnings[warning].Package, f.Warnings[warning].Item)
}

// packageOf is the violation's package, which is its item unless that is a vulnerability.
func (f Findings) packageOf(violation int) string {
	return cmp.Or(f.context.Violations[violation].Package, f.Violations[violation].Item)
}

func (c rowContext) notes() []string {
	notes := c.withdrawn()
	for _, pass := range c.NotCurrent {
		notes = append(notes, fmt.Sprintf("The pass at the gate %s counts, but is not current. %s", pass.Gate, pass.Why))
	}
	if len(c.MadeFrom) > 0 {
		notes = append(notes, fmt.Sprintf("%s was not looked at here: this evidence was made from %s",
			c.Platform, strings.Join(c.MadeFrom, ", ")))
	}
	if d := c.Document; d != nil && d.Mismatch != "" {
		notes = append(notes, fmt.Sprintf("The %s names %s, which is not this artifact", d.Kind, d.Mismatch))
	}
	if d := c.Document; d != nil && d.Doubt != "" {
		notes = append(notes, "The report may not be a scan for vulnerabilities: "+d.Doubt)
	}
	for i := 0; c.Coverage != nil && i < len(c.Coverage.NotJudged); i++ {
		// What the policy itself leaves out needs no examples.
		if g := c.Coverage.NotJudged[i]; g.Reason != "out-of-scope" {
			notes = append(notes, fmt.Sprintf("Not judged (%s): %s", g.Reason, some(g.Examples, g.Count)))
		}
	}
	if c.NotReplaced != nil {
		notes = append(notes, "Later evidence does not replace this: "+c.NotReplaced.Why)
	}
	for _, o := range c.Overrides {
		notes = append(notes, fmt.Sprintf("The policy states %s for %s: %s", o.License, o.Purl, o.Reason))
	}
	for _, w := range c.MissedWaivers {
		notes = append(notes, fmt.Sprintf("%s does not apply: %s", strings.TrimPrefix(w.URI, "/policies/"), w.Why))
	}
	if len(c.LevelsNotClaimed) > 0 {
		notes = append(notes, "So a pass does not claim "+strings.Join(c.LevelsNotClaimed, ", "))
	}
	return append(notes, c.vexNotes()...)
}

func (c rowContext) vexNotes() []string {
	const shown = 5
	var notes []string
	if cleared := c.ClearedByVEX; len(cleared) > 0 {
		notes = append(notes, "Cleared by VEX: "+some(cleared[:min(len(cleared), shown)], len(cleared)))
	}
	for _, statement := range c.VEXNotApplied[:min(len(c.VEXNotApplied), shown)] {
		if statement.Item == "" {
			notes = append(notes, "A VEX document was not applied: "+statement.Why)
		} else {
			notes = append(notes, fmt.Sprintf("A VEX statement does not clear %s: %s", statement.Item, statement.Why))
		}
	}
	if more := c.VEXNotAppliedCount - shown; more > 0 {
		notes = append(notes, fmt.Sprintf("Other VEX statements that clear nothing: %d", more))
	}
	return notes
}
