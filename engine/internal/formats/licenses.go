package formats

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/license"
)

// License is one licence expression and the packages that carry it.
type License struct {
	Packages []string `json:"packages"`
	// Alternatives is the expression multiplied out: any one list, with all of its terms, applies.
	Alternatives [][]license.Term `json:"alternatives"`
	// AsChoice has those of the packages that gave the licences as a list, and that list read as a choice.
	AsChoice *License `json:"asChoice,omitzero"`
}

// statedLicense is all that one component says of its licence. Its Text is empty if that is nothing.
type statedLicense struct {
	license.Stated
	// choice is set for a list of several.
	choice license.Stated
}

// licenseIndex gathers the components that state each expression.
type licenseIndex map[string]*licenseUses

type licenseUses struct {
	statedLicense
	// items says of each whether it only ever gave the expression as the list that choice reads.
	items map[string]bool
}

func (x licenseIndex) add(item string, stated statedLicense) {
	if stated.Text == "" {
		stated.Text = license.NoAssertion
		stated.Alternatives = [][]license.Term{{{ID: license.NoAssertion}}}
	}
	uses := x[stated.Text]
	if uses == nil {
		uses = &licenseUses{statedLicense: stated, items: map[string]bool{}}
		x[stated.Text] = uses
	}
	if !reflect.DeepEqual(uses.Alternatives, stated.Alternatives) {
		// One text can have two readings, as a name and as a list joined into the same words. Both apply.
		uses.Alternatives = license.All([]license.Stated{uses.Stated, stated.Stated}).Alternatives
	}
	if uses.choice.Text == "" {
		uses.choice = stated.choice
	}
	wasList, seen := uses.items[item]
	isList := stated.choice.Text != "" && stated.choice.Text == uses.choice.Text
	uses.items[item] = isList && (wasList || !seen)
}

func (x licenseIndex) facts() map[string]*License {
	licenses := make(map[string]*License, len(x))
	for expression, uses := range x {
		l := &License{Packages: slices.Sorted(maps.Keys(uses.items)), Alternatives: uses.Alternatives}
		listing := slices.DeleteFunc(slices.Clone(l.Packages), func(item string) bool { return !uses.items[item] })
		if len(listing) > 0 {
			l.AsChoice = &License{Packages: listing, Alternatives: uses.choice.Alternatives}
		}
		licenses[expression] = l
	}
	return licenses
}

// licenseReader reads the licences of one document, in which a few texts repeat many times.
type licenseReader struct {
	definitions map[string]license.Definition
	read        map[license.Entry]license.Stated
}

func newLicenseReader() *licenseReader {
	return &licenseReader{definitions: map[string]license.Definition{}, read: map[license.Entry]license.Stated{}}
}

func (l *licenseReader) entry(entry license.Entry) license.Stated {
	stated, known := l.read[entry]
	if !known {
		stated = license.FromEntry(entry)
		l.read[entry] = stated
	}
	return stated
}

// expressions reads SPDX expressions that all apply.
func (l *licenseReader) expressions(texts ...string) license.Stated {
	var all []license.Stated
	for _, text := range texts {
		text = strings.TrimSpace(text)
		if text == "" || text == license.NoAssertion {
			continue
		}
		stated, known := l.read[license.Entry{Expression: text}]
		if !known {
			stated = license.Stated{Text: text, Alternatives: license.Parse(text, l.definitions)}
			l.read[license.Entry{Expression: text}] = stated
		}
		all = append(all, stated)
	}
	return license.All(all)
}

// listed reads a list of licences. No format says how one combines, and all of them is the safe reading.
func listed(entries []license.Stated) statedLicense {
	stated := statedLicense{Stated: license.All(entries)}
	if len(entries) > 1 {
		if choice := license.Any(entries); choice.Text != stated.Text {
			stated.choice = choice
		}
	}
	return stated
}

// withFound adds what a tool found in a component's files, which is never a choice, if the
// component itself names no licence. It may state none, or a placeholder such as UNKNOWN.
func (s statedLicense) withFound(found func() license.Stated) statedLicense {
	names := func(term license.Term) bool { return term.Known || term.Family != nil }
	if slices.ContainsFunc(s.Alternatives, func(terms []license.Term) bool { return slices.ContainsFunc(terms, names) }) {
		return s
	}
	if inFiles := found(); inFiles.Text != "" {
		return statedLicense{Stated: license.All([]license.Stated{s.Stated, inFiles})}
	}
	return s
}

// conclude lets a conclusion override the declared licence only if it names a known one.
func conclude(declared, concluded statedLicense) statedLicense {
	switch {
	case concluded.Text == "":
		return declared
	case declared.Text == "", declared.Text == concluded.Text, concluded.NamesKnown():
		return concluded
	}
	return statedLicense{Stated: license.All([]license.Stated{declared.Stated, concluded.Stated})}
}
