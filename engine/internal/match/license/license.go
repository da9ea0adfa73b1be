// Package license reads licences as SBOMs state them: SPDX expressions, names, URLs and LicenseRefs.
//
// Two rules keep a reading safe. A text is a known licence only when all of it names that licence.
// Any other text is unknown, and also keeps every licence that it mentions, so a denied one cannot hide.
package license

import (
	"slices"
	"strings"
)

// NoAssertion is SPDX's word for a licence that nobody has stated.
const NoAssertion = "NOASSERTION"

// Term is one licence in an expression.
type Term struct {
	// ID is the SPDX id if Known, and otherwise the text as written.
	ID        string `json:"id"`
	Exception string `json:"exception,omitempty"`
	// Known is true for an id on the SPDX licence list.
	Known bool `json:"known"`
	// Written is the document's own words when they differ from ID by more than case.
	// It is empty for a term that free text merely mentions.
	Written string `json:"written,omitempty"`
	// Family is set when the text surely means one of these SPDX ids, but does not say which.
	// Known is then false.
	Family []string `json:"family,omitempty"`
}

// Definition is what an SPDX document says a LicenseRef is.
type Definition struct {
	Name, Text string
	URLs       []string
}

// Parse multiplies an expression, a name or a URL out: any one list, with all its terms, applies.
// There is always a list, and none is empty. definitions is by LicenseRef id, and may be nil.
func Parse(text string, definitions map[string]Definition) [][]Term {
	return parse(text, &references{definitions: definitions})
}

func parse(text string, refs *references) [][]Term {
	text = strings.TrimSpace(text)
	if text == "" {
		text = NoAssertion
	}
	if term, ok := readID(text); ok {
		return [][]Term{{term.writtenAs(text)}}
	}
	return parseExpression(text, refs)
}

// unknown reports whether the term says nothing about which licence applies.
func (t Term) unknown() bool {
	return !t.Known && len(t.Family) == 0
}

// candidates lists the SPDX ids that the term may mean.
func (t Term) candidates() []string {
	if t.Known {
		return []string{t.ID}
	}
	return t.Family
}

// writtenAs records the words from which the term was read.
func (t Term) writtenAs(text string) Term {
	t.Written = ""
	if !t.Known {
		t.ID = text
	} else if !strings.EqualFold(text, t.ID) && !strings.EqualFold(text, t.ID+" WITH "+t.Exception) {
		t.Written = text
	}
	return t
}

// oneOf is the term for a text that means one of the ids.
func oneOf(ids []string, text string) Term {
	if len(ids) == 1 {
		return Term{ID: ids[0], Known: true}
	}
	return Term{ID: text, Family: slices.Clone(ids)}
}

// shared lists the ids that both terms may mean.
func shared(a, b Term) []string {
	return slices.DeleteFunc(slices.Clone(a.candidates()), func(id string) bool {
		return !slices.Contains(b.candidates(), id)
	})
}
