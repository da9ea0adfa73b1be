package fleet

import (
	"context"
	"time"

	"github.com/provgate/provgate/engine/attest"
)

// What only the web pages ask.

// Status is where one artifact stands.
type Status struct {
	// Artifact has the first of Versions, under which it came at the time Since.
	Artifact attest.Artifact
	Versions []string
	Since    time.Time
	// Releases is set only by the index.
	Releases       []Release
	HasWithdrawals bool
	// Verdicts holds the newest at each gate.
	Verdicts []Outline
}

// Day counts the verdicts of one day in UTC.
type Day struct {
	Start          time.Time
	Passed, Failed int
}

// Suggestion is a dependency, a component, a vulnerability or a licence whose name holds a text.
type Suggestion struct {
	Kind, Name string
	// Remark says how the search differs from what was typed, or from the name.
	Remark string
	// Search finds the artifacts that have it, which are so many.
	Search    Search
	Artifacts int
}

// The kinds of suggestion.
const (
	SuggestsDependency    = "dependency"
	SuggestsComponent     = "without a purl, or in a report"
	SuggestsVulnerability = "vulnerability"
	SuggestsLicence       = "licence"
)

// Reader explains what an engine has stored or loaded.
type Reader interface {
	// Withdrawals returns an artifact's that are in force.
	Withdrawals(context.Context, attest.Artifact) ([]Withdrawal, error)
	// TargetOf returns what a withdrawal of that evidence has as its Target.
	TargetOf(attest.Statement) string
	Contents(attest.Statement) Contents
	// FitsPackage reports whether a waiver's pattern may fit some version of a package.
	FitsPackage(pattern string) func(attest.Package) bool
}

// Withdrawal is a recall if it has a Gate, which is in lower case.
type Withdrawal struct {
	URI, Target, Gate string
	By, Reason        string
}

// Contents is what policies read in a document. It has no tables unless that is an SBOM, a report or a VEX document.
type Contents struct {
	// Kind, Subject and Tool are what the document says of itself.
	Kind, Subject, Tool string
	Tables              []Table
	// Problem says why it cannot be read.
	Problem string
}

// Table has a cell for each column in each row.
type Table struct {
	Name    string
	Columns []string
	Rows    []Row
}

// Row may have a search for the artifacts that share its first cell.
type Row struct {
	Cells  []string
	Search Search
}
