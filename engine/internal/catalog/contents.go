package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/fleet"
)

// ContentsOf lays a statement out as policies read it.
func ContentsOf(s attest.Statement) fleet.Contents {
	r := formats.Read(s.PredicateType, s.Predicate)
	contents := fleet.Contents{Problem: r.Problem}
	if d := r.Document; d != nil {
		contents.Kind = d.Kind
		contents.Subject = d.Name
		contents.Tool = d.Tool
	}
	if evidence.IsSBOM(r) {
		contents.Tables = append(contents.Tables, packagesOf(r.Facts))
	}
	if r.Findings != nil {
		contents.Tables = append(contents.Tables, findingsOf("Findings", r.Findings))
	}
	if len(r.IgnoredFindings) > 0 {
		contents.Tables = append(contents.Tables, findingsOf("Findings that the scanner ignored", r.IgnoredFindings))
	}
	if r.Results != nil {
		contents.Tables = append(contents.Tables, resultsOf(r.Results))
	}
	if len(r.VEX) > 0 {
		contents.Tables = append(contents.Tables, statementsOf(r.VEX))
	}
	return contents
}

func packagesOf(f formats.Facts) fleet.Table {
	table := fleet.Table{Name: "Packages", Columns: []string{"Package", "Licence", "Scope"}}
	licences := map[string][]string{}
	for _, expression := range slices.Sorted(maps.Keys(f.Licenses)) {
		for _, name := range f.Licenses[expression].Packages {
			licences[name] = append(licences[name], expression)
		}
	}
	for _, purl := range slices.Sorted(maps.Keys(f.Packages)) {
		table.Rows = append(table.Rows, fleet.Row{
			Cells:  []string{purl, strings.Join(licences[purl], "; "), f.Packages[purl].Scope},
			Search: searchFor(purl),
		})
	}
	for _, c := range slices.Concat(f.Unidentified, f.OtherComponents) {
		name := c.Name + " (no purl)"
		if c.Purl != "" {
			name = c.Purl + " (the purl does not parse)"
		}
		table.Rows = append(table.Rows, fleet.Row{Cells: []string{name, strings.Join(c.Licenses, "; "), c.Scope}})
	}
	return table
}

// searchFor leaves out a version that no pattern can spell, such as a range.
func searchFor(purl string) fleet.Search {
	withoutVersion, _, _ := strings.Cut(purl, "@")
	for _, written := range []string{purl, withoutVersion} {
		if p, err := pattern.ParsePurl(written); err == nil && p.CheckPackage() == nil {
			return fleet.Search{Contains: written}
		}
	}
	return fleet.Search{}
}

var worstFirst = []string{"critical", "high", "unknown", "medium", "low", "none"}

func findingsOf(name string, findings []formats.Finding) fleet.Table {
	table := fleet.Table{Name: name, Columns: []string{"Vulnerability", "Severity", "Package", "Fixed in", "Aliases"}}
	slices.SortStableFunc(findings, func(a, b formats.Finding) int {
		return cmp.Or(slices.Index(worstFirst, a.Severity)-slices.Index(worstFirst, b.Severity), cmp.Compare(a.ID, b.ID))
	})
	for _, f := range findings {
		severity := f.Severity
		if f.CVSS != nil {
			severity = fmt.Sprintf("%s (%.1f)", f.Severity, *f.CVSS)
		}
		table.Rows = append(table.Rows, fleet.Row{
			Cells:  []string{f.ID, severity, f.Package, strings.Join(f.FixedVersions, ", "), strings.Join(f.Aliases, ", ")},
			Search: fleet.Search{Finding: f.ID},
		})
	}
	return table
}

func resultsOf(results []formats.Result) fleet.Table {
	table := fleet.Table{Name: "Results", Columns: []string{"Rule", "Level", "Place", "Message"}}
	for _, r := range results {
		level := r.Level
		if r.Suppressed {
			level += ", suppressed"
		}
		place := r.File
		if r.Line > 0 {
			place = fmt.Sprintf("%s:%d", r.File, r.Line)
		}
		table.Rows = append(table.Rows, fleet.Row{Cells: []string{r.Rule, level, place, r.Message}})
	}
	return table
}

func statementsOf(statements []formats.VEXStatement) fleet.Table {
	table := fleet.Table{Name: "VEX statements", Columns: []string{"Vulnerability", "Status", "Product", "Justification"}}
	for _, s := range statements {
		product := cmp.Or(s.ProductName, s.Product.Key)
		if which := cmp.Or(s.Tag, strings.Join(s.Digests, ", ")); !strings.Contains(product, which) {
			product += " (" + which + ")"
		}
		var parts []string
		for _, part := range s.Subcomponents {
			parts = append(parts, strings.TrimSuffix(part.Key+"@"+part.Version, "@"))
		}
		if len(parts) > 0 {
			product += ", in " + strings.Join(parts, ", ")
		}
		cells := []string{strings.Join(s.Vulnerabilities, ", "), s.Status, product, s.Justification}
		table.Rows = append(table.Rows, fleet.Row{Cells: cells})
	}
	// Products that differ only in a qualifier are one to a policy.
	table.Rows = slices.CompactFunc(table.Rows, func(a, b fleet.Row) bool { return slices.Equal(a.Cells, b.Cells) })
	return table
}
