package license

import (
	"slices"
	"strings"
)

// Entry is one element of a CycloneDX licence list. Text is the decoded licence text, if any.
type Entry struct {
	Expression, ID, Name, URL, Text string
}

// Stated is a licence as a document states it. The zero value states nothing.
type Stated struct {
	// Text is the key under which facts list the licence: the words as written, and after them, in
	// angle brackets, a URL or a title that changed the reading.
	Text string
	// Alternatives is the statement multiplied out: any one list, with all its terms, applies.
	Alternatives [][]Term
}

// FromEntry reads an entry. The first of its fields that says something stands; the others may
// narrow a family, or add a stricter licence. Text is "" if the entry says nothing.
func FromEntry(e Entry) Stated {
	sources := []source{{text: e.Expression}, {text: e.ID}, {text: e.Name}, {text: e.URL}, licenseText(e.Text)}
	alternatives, used := readSources(sources, &references{})
	if alternatives == nil {
		return Stated{}
	}
	text := used[0]
	if len(used) > 1 {
		text += " <" + strings.Join(used[1:], "> <") + ">"
	}
	return Stated{Text: text, Alternatives: alternatives}
}

// All joins the statements of one component by AND. An id beside its own name, URL or family is
// one licence. With no statements, Text is "".
func All(stated []Stated) Stated {
	return join(stated, "AND", both)
}

// Any joins the statements of one component by OR. Unknown text offers no escape from the other
// licences. With no statements, Text is "".
func Any(stated []Stated) Stated {
	return join(stated, "OR", either)
}

func join(stated []Stated, operator string, combine func([][][]Term) [][]Term) Stated {
	var texts []string
	var operands [][][]Term
	seen := map[string][][]Term{}
	for _, s := range stated {
		text := strings.TrimSpace(s.Text)
		if len(s.Alternatives) == 0 {
			s.Alternatives = Parse(text, nil)
		}
		if text == "" || sameReading(seen[text], s.Alternatives) {
			continue
		}
		seen[text] = s.Alternatives
		texts = append(texts, text)
		operands = append(operands, s.Alternatives)
	}
	switch len(operands) {
	case 0:
		return Stated{}
	case 1:
		return Stated{Text: texts[0], Alternatives: operands[0]}
	}
	for i, text := range texts {
		if strings.Contains(text, " ") {
			texts[i] = "(" + text + ")"
		}
	}
	return Stated{Text: strings.Join(texts, " "+operator+" "), Alternatives: finish(combine(operands))}
}

// NamesKnown reports whether some term is a known id.
func (s Stated) NamesKnown() bool {
	return slices.ContainsFunc(s.Alternatives, func(terms []Term) bool {
		return slices.ContainsFunc(terms, func(t Term) bool { return t.Known })
	})
}
