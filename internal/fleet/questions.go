// Package fleet holds the questions that span artifacts, and their answers, as the engine, the server and the commands share them.
package fleet

import (
	"net/url"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
)

// Search asks which artifacts match. Each field is as a user wrote it, and an empty one fits all.
type Search struct {
	Text, Purl       string
	Contains, Range  string
	Component        string
	Finding, License string
	Gate, Result     string
	Latest           bool
}

// History asks for verdicts, in the same way.
type History struct {
	Purl, Gate, Result string
	Since, Until       string
	Waiver             string
	Policy, State      string
	Newest             bool
}

// Parameter is a field of a question, under the name that it has as a flag and in a URL.
type Parameter struct {
	Name string
	// Usage is empty for a command's argument.
	Usage string
	// Exactly one of these is set.
	Text   *string
	Switch *bool
}

// Parameters lists the fields.
func (s *Search) Parameters() []Parameter {
	return []Parameter{
		{Name: "q", Text: &s.Text},
		{Name: "purl", Text: &s.Purl, Usage: "only artifacts that fit this purl `PATTERN`"},
		{Name: "contains", Text: &s.Contains, Usage: "a package in the SBOM, as a `PURL` pattern that a deny list would take"},
		{Name: "range", Text: &s.Range, Usage: "a `RANGE` of that package's versions, such as '>=2.0|<2.17.1'"},
		{Name: "component", Text: &s.Component, Usage: "the `NAME` of a component that has no purl, or that a report names"},
		{Name: "finding", Text: &s.Finding, Usage: "a vulnerability's `ID` or alias, in any report"},
		{Name: "license", Text: &s.License, Usage: "a licence's SPDX `ID`, in any expression"},
		{Name: "gate", Text: &s.Gate, Usage: "only artifacts with a verdict at the gate `NAME`"},
		{Name: "result", Text: &s.Result, Usage: "the `RESULT` of the newest verdict: PASSED or FAILED"},
		{Name: "latest", Switch: &s.Latest, Usage: "only each package's latest version"},
	}
}

// Parameters lists the fields.
func (h *History) Parameters() []Parameter {
	return []Parameter{
		{Name: "purl", Text: &h.Purl},
		{Name: "gate", Text: &h.Gate, Usage: "only the gate `NAME`"},
		{Name: "result", Text: &h.Result, Usage: "only this `RESULT`: PASSED or FAILED"},
		{Name: "since", Text: &h.Since, Usage: "from this `DATE` or time on"},
		{Name: "until", Text: &h.Until, Usage: "up to this time, or the end of this `DATE`"},
		{Name: "waiver", Text: &h.Waiver, Usage: "only verdicts that used the waiver `NAME`"},
		{Name: "policy", Text: &h.Policy, Usage: "only verdicts with a row of the policy `KIND/NAME`"},
		{Name: "state", Text: &h.State, Usage: "that row's `STATE`: satisfied, unsatisfied, warned, waived or not-applicable"},
		{Name: "newest", Switch: &h.Newest, Usage: "only each artifact's newest verdict at each gate, as of --until"},
	}
}

// Values spells a question as a URL's query.
func Values(parameters []Parameter) url.Values {
	values := url.Values{}
	for _, p := range parameters {
		if p.Text != nil && *p.Text != "" {
			values.Set(p.Name, *p.Text)
		} else if p.Switch != nil && *p.Switch {
			values.Set(p.Name, "true")
		}
	}
	return values
}

// SeesAll is the grant of whoever has the store itself.
func SeesAll(attest.Package) bool { return true }

// Asker says who asks, and for which page.
type Asker struct {
	// Sees is the caller's grant.
	Sees func(attest.Package) bool
	// Policies are those in force. With them a misspelt name is told from one that nothing used.
	Policies *policy.Set
	// After is the Next of the page before.
	After string
	Limit int
}
