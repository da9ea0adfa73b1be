package fleet

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// Difference is one thing that two verdicts disagree on. A side that lacks it is empty.
type Difference struct {
	Kind   string `json:"kind"`
	Name   string `json:"name"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// The kinds of difference.
const (
	kindPolicy    = "policy"
	KindViolation = "violation"
	kindPackage   = "package"
	kindLicense   = "license"
	kindFinding   = "finding"
)

var kindsInOrder = []string{kindPolicy, KindViolation, kindPackage, kindLicense, kindFinding}

type subject struct{ kind, name string }

// contents holds what one verdict says of each subject.
type contents map[subject]map[string]bool

func (c contents) add(kind, name, value string) {
	s := subject{kind: kind, name: name}
	if c[s] == nil {
		c[s] = map[string]bool{}
	}
	c[s][value] = true
}

// Diff compares two audit packs.
func Diff(before, after map[string][]byte) (differences []Difference, _ error) {
	was, beforeErr := readPack(before)
	is, afterErr := readPack(after)
	if err := errors.Join(beforeErr, afterErr); err != nil {
		return nil, fmt.Errorf("a verdict cannot be read: %w", err)
	}
	subjects := maps.Clone(was)
	maps.Copy(subjects, is)
	for s := range subjects {
		differences = append(differences, differencesOf(s, was[s], is[s])...)
	}
	slices.SortStableFunc(differences, func(a, b Difference) int {
		return cmp.Or(slices.Index(kindsInOrder, a.Kind)-slices.Index(kindsInOrder, b.Kind), cmp.Compare(a.Name, b.Name))
	})
	return differences, nil
}

func differencesOf(s subject, was, is map[string]bool) (differences []Difference) {
	before := slices.Sorted(maps.Keys(was))
	after := slices.Sorted(maps.Keys(is))
	if slices.Equal(before, after) {
		return nil
	}
	if s.kind != KindViolation {
		return []Difference{{Kind: s.kind, Name: s.name, Before: strings.Join(before, ", "), After: strings.Join(after, ", ")}}
	}
	for _, message := range slices.DeleteFunc(before, func(message string) bool { return is[message] }) {
		differences = append(differences, Difference{Kind: s.kind, Name: s.name, Before: message})
	}
	for _, message := range slices.DeleteFunc(after, func(message string) bool { return was[message] }) {
		differences = append(differences, Difference{Kind: s.kind, Name: s.name, After: message})
	}
	return differences
}

func readPack(pack map[string][]byte) (contents, error) {
	rows, err := rowsIn(pack["policy-scan.dsse.json"])
	if err != nil {
		return nil, err
	}
	c := contents{}
	for _, row := range rows {
		c.add(kindPolicy, row.Policy(), row.State())
		findings := row.Findings()
		for _, violation := range slices.Concat(findings.Violations, findings.Warnings) {
			c.add(KindViolation, row.Policy(), violation.Message)
		}
		if more := findings.ViolationCount + findings.WarningCount - len(findings.Violations) - len(findings.Warnings); more > 0 {
			c.add(KindViolation, row.Policy(), fmt.Sprintf("and %d more, which the verdict does not list", more))
		}
	}
	var input struct {
		Attestations []attestation `json:"attestations"`
	}
	if err := jsonx.Unmarshal(pack["input.json"], &input); err != nil {
		return nil, err
	}
	setAside, err := setAsideIn(rows, input.Attestations)
	for _, a := range input.Attestations {
		if !setAside[a.URI] {
			c.addFacts(a.Facts)
		}
	}
	return c, err
}

func rowsIn(signed []byte) ([]report.Row, error) {
	envelope, err := attest.ParseEnvelope(signed)
	if err != nil {
		return nil, err
	}
	statement, err := envelope.Statement()
	if err != nil {
		return nil, err
	}
	var scan struct {
		Entries []report.Row `json:"entries"`
	}
	err = jsonx.Unmarshal(statement.Predicate, &scan)
	return scan.Entries, err
}

// setAsideIn returns the URIs of the evidence that was withdrawn or replaced, and that no row is about.
func setAsideIn(rows []report.Row, all []attestation) (map[string]bool, error) {
	setAside := map[string]bool{}
	for _, row := range rows {
		var details struct {
			SetAside []struct {
				URI string `json:"attestationUri"`
			} `json:"setAside"`
			Count int `json:"setAsideCount"`
		}
		if err := jsonx.Unmarshal(row.Details, &details); err != nil {
			return nil, err
		}
		for _, entry := range details.SetAside {
			setAside[entry.URI] = true
		}
		// A row lists only so many, which a nightly report outgrows. What it replaced has its type and source.
		if details.Count > len(details.SetAside) && row.AttestationURI != nil {
			for _, uri := range rivalsOf(*row.AttestationURI, all) {
				setAside[uri] = true
			}
		}
	}
	for _, row := range rows {
		if row.AttestationURI != nil {
			delete(setAside, *row.AttestationURI)
		}
	}
	return setAside, nil
}

func rivalsOf(uri string, all []attestation) (uris []string) {
	i := slices.IndexFunc(all, func(a attestation) bool { return a.URI == uri })
	if i < 0 {
		return nil
	}
	for _, a := range all {
		if a.Source == all[i].Source && strings.EqualFold(a.Type, all[i].Type) {
			uris = append(uris, a.URI)
		}
	}
	return uris
}

// attestation is as much of the Rego input's as is compared.
type attestation struct {
	URI    string `json:"uri"`
	Type   string `json:"canonicalType"`
	Source string `json:"source"`
	Facts  facts  `json:"facts"`
}

type facts struct {
	Packages     map[string]component `json:"packages"`
	Unidentified []component          `json:"unidentified"`
	Licenses     map[string]struct {
		Packages []string `json:"packages"`
	} `json:"licenses"`
	Findings []struct {
		ID       string `json:"id"`
		Package  string `json:"package"`
		Severity string `json:"severity"`
	} `json:"findings"`
}

type component struct {
	Name    string `json:"name"`
	Version string `json:"version"`
}

// withoutVersion makes an upgrade one difference, and a finding that survives it none.
func withoutVersion(name string) string {
	if at := strings.LastIndexByte(name, '@'); at > 0 {
		return name[:at]
	}
	return name
}

func (c contents) addFacts(f facts) {
	const noVersion = "no version"
	for purl, p := range f.Packages {
		c.add(kindPackage, withoutVersion(purl), cmp.Or(p.Version, noVersion))
	}
	for _, p := range f.Unidentified {
		c.add(kindPackage, strings.TrimSuffix(p.Name, "@"+p.Version), cmp.Or(p.Version, noVersion))
	}
	for expression, license := range f.Licenses {
		for _, name := range license.Packages {
			c.add(kindLicense, withoutVersion(name), expression)
		}
	}
	for _, finding := range f.Findings {
		c.add(kindFinding, strings.TrimSuffix(finding.ID+" in "+withoutVersion(finding.Package), " in "), finding.Severity)
	}
}
