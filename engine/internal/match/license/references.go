package license

import (
	"slices"
	"strings"
)

const referencePrefix = "licenseref-"

// references reads the LicenseRefs of one statement, each once.
type references struct {
	definitions map[string]Definition
	readings    map[string][][]Term
	// nested is true inside a definition, where a LicenseRef is only text. That ends any cycle.
	nested bool
}

func isReference(text string) bool {
	_, ok := referenceSpelling(text)
	return ok
}

// referenceSpelling is the x of LicenseRef-x and of DocumentRef-d:LicenseRef-x.
func referenceSpelling(text string) (string, bool) {
	if hasPrefixFold(text, "documentref-") {
		_, text, _ = strings.Cut(text, ":")
	}
	if !hasPrefixFold(text, referencePrefix) || strings.ContainsFunc(text, endsReference) {
		return "", false
	}
	return text[len(referencePrefix):], true
}

func endsReference(r rune) bool {
	return r <= ' ' || strings.ContainsRune(`(),;/"'[]<>&|`, r)
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// read gives a LicenseRef's meaning. Callers must not change the result.
func (r *references) read(ref string) [][]Term {
	if r.nested {
		return [][]Term{freeText(ref)}
	}
	if r.readings[ref] == nil {
		if r.readings == nil {
			r.readings = map[string][][]Term{}
		}
		definition, _ := r.definitionOf(ref)
		r.readings[ref] = readReference(ref, definition)
	}
	return r.readings[ref]
}

// definitionOf allows for SPDX 3's "or later" mark and for a full stop after the ref.
func (r *references) definitionOf(ref string) (Definition, bool) {
	if definition, ok := r.definitions[ref]; ok {
		return definition, true
	}
	definition, ok := r.definitions[strings.TrimRight(ref, "+.:")]
	return definition, ok
}

// freeText also keeps what the LicenseRefs in the text are defined to be.
func (r *references) freeText(text string) []Term {
	terms := freeText(text)
	if len(r.definitions) == 0 {
		return terms
	}
	seen := map[string]bool{}
	for word := range strings.FieldsFuncSeq(text, endsReference) {
		if _, defined := r.definitionOf(word); defined && !seen[word] {
			seen[word] = true
			terms = append(terms, asMentions(slices.Concat(r.read(word)...))...)
		}
	}
	return distinct(terms)
}

// definitionSources orders what is said of a ref: its name, a short text, its own spelling if that
// is a name, its URLs, and last whatever can only mention licences.
func definitionSources(ref string, definition Definition) []source {
	name := source{text: definition.Name}
	if len(name.text) > longestNotice {
		name = licenseText(name.text)
	}
	text := licenseText(definition.Text)
	suffix, _ := referenceSpelling(ref)
	spelling := readSpelling(suffix)
	// A document that gives LicenseRef-MIT a text of its own may well have changed the terms.
	if term, _ := readName(spelling.text); text.excerpt && strictnessOf(term) == permissive {
		spelling.excerpt = true
	}
	sources := []source{name, text, spelling}
	for _, link := range definition.URLs {
		sources = append(sources, source{text: link})
	}
	var whole, excerpts []source
	for _, s := range sources {
		if s.excerpt {
			excerpts = append(excerpts, s)
		} else if s.text != ref {
			whole = append(whole, s)
		}
	}
	return append(whole, excerpts...)
}

func readReference(ref string, definition Definition) [][]Term {
	alternatives, _ := readSources(definitionSources(ref, definition), &references{nested: true})
	if alternatives == nil {
		return [][]Term{{{ID: ref}}}
	}
	for i, terms := range alternatives {
		alternatives[i] = attributed(terms, ref)
	}
	return alternatives
}

// attributed makes the terms answer to the ref, which is the text that a policy can name. Beside
// unknown text, the other terms may be mere mentions, which naming the ref must not excuse.
func attributed(terms []Term, ref string) []Term {
	if slices.ContainsFunc(terms, Term.unknown) {
		return append([]Term{{ID: ref}}, asMentions(terms)...)
	}
	for i, term := range terms {
		terms[i] = term.writtenAs(ref)
	}
	return terms
}

// readSpelling undoes what tools do to fit a name into a LicenseRef. If no name comes of it,
// the spelling is only an excerpt.
func readSpelling(spelling string) source {
	for _, tool := range []string{"scancode-", "fedora-", "callaway-", "fossology-"} {
		if hasPrefixFold(spelling, tool) {
			spelling = spelling[len(tool):]
		}
	}
	// A ref cannot hold a "+", so GPLv3+ becomes GPLv3- or gpl-3.0-plus.
	for _, plus := range []string{"-", "-plus"} {
		if stem, ok := strings.CutSuffix(spelling, plus); ok {
			if _, isName := readName(stem + "+"); isName {
				return source{text: stem + "+"}
			}
		}
	}
	_, isName := readName(spelling)
	return source{text: spelling, excerpt: !isName}
}

// asMentions keeps the licences among the terms, as free text would mention them.
func asMentions(terms []Term) []Term {
	var mentioned []Term
	for _, term := range terms {
		if !term.unknown() {
			term.Written = ""
			mentioned = append(mentioned, term)
		}
	}
	return mentioned
}
