package license

import (
	"slices"
	"strings"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

// license reads an operand up to its exception: a name, an id, a LicenseRef, a list or free text.
func (p *parser) license() [][]Term {
	if term, ok := p.takeName(); ok {
		return [][]Term{{term}}
	}
	text := p.words()
	if term, ok := readID(text); ok {
		return [][]Term{{term.writtenAs(text)}}
	}
	if isReference(text) {
		return p.refs.read(text)
	}
	if p.failed || text == NoAssertion {
		return [][]Term{{{ID: NoAssertion}}}
	}
	if terms, ok := readList(text); ok {
		p.prose = p.prose || len(terms) > 1
		return [][]Term{terms}
	}
	// The 3 of "GPL-2 and 3" means something only beside the words before it.
	if words := wordsOf(text); len(words) > 0 && isNumber(words[0]) && len(words) <= 2 {
		p.failed = true
	}
	terms := p.refs.freeText(text)
	p.noteProse(text, len(terms) > 1)
	return [][]Term{terms}
}

// noteProse keeps "GPL-3.0, parts under BSD or MIT" from offering MIT alone.
func (p *parser) noteProse(text string, mentionsLicense bool) {
	if isURL(text) {
		return
	}
	if strings.ContainsAny(text, ",;:/") || mentionsLicense && len(strings.Fields(text)) > 1 {
		p.prose = true
	}
}

// takeName takes a name, which may have operators and brackets inside it.
func (p *parser) takeName() (Term, bool) {
	if p.plain || p.failed {
		return Term{}, false
	}
	var name Term
	length := 0
	depth := 0
	for i := 0; i < min(len(p.tokens), mostNameTokens) && depth >= 0; i++ {
		if p.at(i, "(") {
			depth++
		} else if p.at(i, ")") {
			depth--
		}
		// The comma of ", and" belongs to the operator.
		if depth != 0 || p.at(i, ",") || !p.endsOperand(i+1) {
			continue
		}
		if term, ok := readName(p.source(i + 1)); ok {
			name = term
			length = i + 1
		}
	}
	p.tokens = p.tokens[length:]
	return name, length > 0
}

// words takes tokens up to the next operator or bracket.
func (p *parser) words() string {
	count := 0
	for !p.endsOperand(count) && !p.at(count, "(") {
		count++
	}
	if count == 0 {
		p.failed = true
		return ""
	}
	text := p.source(count)
	p.tokens = p.tokens[count:]
	return text
}

// withException reads what follows WITH. SPDX's exceptions only relax a licence. Other text may
// restrict it, or name another, so it adds an unknown term.
func (p *parser) withException(alternatives [][]Term, written string) [][]Term {
	text := p.words()
	listed, exception := spdxlicenses.IsException(text)
	if last := alternatives[0][len(alternatives[0])-1]; !listed && !p.failed && len(text) <= longestName {
		if id, ok := readException(wordsOf(text), last.ID); ok {
			exception = id
			listed = true
		}
	}
	var added []Term
	if !listed {
		added = p.refs.freeText(text)
		added[0].ID = written + " WITH " + text
		p.noteProse(text, len(added) > 1)
	}
	var result [][]Term
	for _, terms := range alternatives {
		// In "CDDL + GPLv2 with classpath exception", it belongs to the last licence.
		subject := len(terms) - 1
		if terms[0].unknown() {
			subject = 0
		}
		terms = slices.Concat(terms, added)
		if terms[subject].Exception == "" {
			terms[subject].Exception = exception
		}
		result = append(result, terms)
	}
	return result
}
