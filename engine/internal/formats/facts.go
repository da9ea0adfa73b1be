// Package formats recognises documents, and normalises predicates into the facts that policies read. It judges nothing.
package formats

import (
	"errors"
	"strings"
	"time"
)

// Facts is the `facts` of an attestation in the Rego input; docs/facts.md is its schema.
// Only the fields that the predicate gives are present.
type Facts struct {
	Root            *Package            `json:"root,omitzero"`
	Packages        map[string]*Package `json:"packages,omitzero"`
	PackageIndex    Index               `json:"packageIndex,omitzero"`
	SubpathIndex    Index               `json:"subpathIndex,omitzero"`
	Unidentified    []Unidentified      `json:"unidentified,omitzero"`
	OtherComponents []Unidentified      `json:"otherComponents,omitempty"`
	Licenses        map[string]*License `json:"licenses,omitzero"`
	Provenance      *Provenance         `json:"provenance,omitzero"`
	Findings        []Finding           `json:"findings,omitzero"`
	IgnoredFindings []Finding           `json:"ignoredFindings,omitempty"`
	EndOfLife       []string            `json:"endOfLife,omitempty"`
	Threshold       string              `json:"severityThreshold,omitempty" words:"medium,high,critical" unordered:"list the severities that count, and test with in"`
	Results         []Result            `json:"results,omitzero"`
	Checked         []string            `json:"checked,omitzero"`
	Unchecked       []string            `json:"unchecked,omitzero"`
	VEX             []VEXStatement      `json:"vex,omitzero"`
	Summary         *Summary            `json:"summary,omitzero"`
	BuildTool       *BuildTool          `json:"buildTool,omitzero"`
	Toolchains      []Toolchain         `json:"toolchains,omitzero"`
	Repositories    []Repository        `json:"repositories,omitzero"`
}

// Reading is all that one predicate says.
type Reading struct {
	Facts
	// Document is set for an SBOM, a report or a VEX document.
	Document *Document
	// Roles says which of those a CycloneDX document is, even a malformed one. It is nil for other formats.
	Roles []string
	// RootLicenses is Licenses for the root alone.
	RootLicenses map[string]*License
	// Time is when the predicate says it was made, or zero.
	Time time.Time
	// Undated is set for the result of a run that gives no time, which a later run may repeat byte for byte.
	Undated bool
	// Source tells apart attestations of one type and signer that do not replace each other.
	Source string
	// SourcedFrom is a URI of where the data came from.
	SourcedFrom string
	// AskedAs is a look-up's Insights.AskedAs.
	AskedAs []string
	// Manifests holds, by package, the manifest or lock file that the document says it came from.
	Manifests map[string]string
	// Problem says why there are no facts, for a type that should have some.
	Problem string

	// budget is what spend has left.
	budget int
}

// Read normalises a predicate. One that is malformed gives no facts at all, only a Problem.
func Read(predicateType string, predicate []byte) Reading {
	read := formatOf(predicateType).read
	if read == nil {
		return Reading{Undated: strings.HasPrefix(predicateType, DocumentPrefix)}
	}
	reading := Reading{budget: mostGrowth*len(predicate) + growthAllowance}
	err := errors.New("it has no predicate")
	if len(predicate) > 0 {
		err = read(&reading, predicate)
	}
	if err == nil {
		err = reading.spend(reading.textSize())
	}
	if err != nil {
		return Reading{Problem: err.Error(), Roles: reading.Roles}
	}
	reading.Undated = reading.Undated && reading.Time.IsZero()
	return reading
}

var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05 Z0700 MST", "2006-01-02T15:04:05 Z0700",
	"2006-01-02T15:04:05 Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly,
}

// parseTime returns the first of the texts that is a time, or zero. A document whose time is not
// read counts as new, so the spellings that tools and people use for RFC 3339 are read too.
func parseTime(texts ...string) time.Time {
	for _, text := range texts {
		text = strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)
		for _, layout := range timeLayouts {
			if t, err := time.Parse(layout, text); err == nil && !t.IsZero() {
				return t
			}
		}
	}
	return time.Time{}
}
