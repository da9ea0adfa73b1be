package license

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	mostTokens = 1000
	// mostNameTokens is enough for the longest of SPDX's names.
	mostNameTokens = 32
	// longestExpression, in bytes, is far more than mostTokens ids need.
	longestExpression = 64 << 10
)

var tokenPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[(),]|[^\s(),]+`)
})

type token struct {
	// text is in upper case for an operator, however it was written.
	text       string
	start, end int
}

// parser reads SPDX's grammar, with names for operands and Debian's commas. go-spdx keeps its
// parser private and refuses the free text that SBOMs are full of.
type parser struct {
	text   string
	tokens []token
	refs   *references
	// size counts the operands' terms, since one short LicenseRef can stand for many.
	size int
	// plain is true when every operand is an id or a LicenseRef, so that no name need be looked for.
	plain bool
	// prose is true when an "or" may belong to a sentence, and so offer no choice of the whole.
	prose  bool
	failed bool
}

func parseExpression(text string, refs *references) [][]Term {
	p := newParser(text, refs)
	alternatives := p.clauses()
	if p.failed || len(p.tokens) > 0 {
		if term, ok := readName(text); ok {
			return [][]Term{{term}}
		}
		return [][]Term{refs.freeText(text)}
	}
	if p.prose {
		alternatives = flatten(alternatives)
	}
	return finish(alternatives)
}

func newParser(text string, refs *references) *parser {
	p := &parser{text: text, refs: refs, plain: true}
	if len(text) > longestExpression {
		return p
	}
	spans := tokenPattern().FindAllStringIndex(text, mostTokens+1)
	if len(spans) > mostTokens {
		return p
	}
	for _, span := range spans {
		word := text[span[0]:span[1]]
		switch upper := strings.ToUpper(word); upper {
		case "AND", "OR", "WITH", "(", ")":
			word = upper
		default:
			p.plain = p.plain && (IsID(word) || IsException(word))
		}
		p.tokens = append(p.tokens, token{text: word, start: span[0], end: span[1]})
	}
	return p
}

// at reports whether the tokens from position i on start with these.
func (p *parser) at(i int, texts ...string) bool {
	return i+len(texts) <= len(p.tokens) &&
		slices.EqualFunc(p.tokens[i:i+len(texts)], texts, func(t token, text string) bool { return t.text == text })
}

func (p *parser) take(texts ...string) bool {
	if p.failed || !p.at(0, texts...) {
		return false
	}
	p.tokens = p.tokens[len(texts):]
	return true
}

// endsOperand reports whether an operand may end before token i.
func (p *parser) endsOperand(i int) bool {
	if p.at(i, ",") {
		return p.at(i+1, "AND") || p.at(i+1, "OR") || p.at(i+1, "WITH")
	}
	return i == len(p.tokens) || p.at(i, "AND") || p.at(i, "OR") || p.at(i, "WITH") || p.at(i, ")")
}

// source is the text of the next tokens, as written.
func (p *parser) source(count int) string {
	return p.text[p.tokens[0].start:p.tokens[count-1].end]
}

// clauses reads Debian's "A or B, and C", where a comma makes an operator bind last.
func (p *parser) clauses() [][]Term {
	alternatives := p.choices()
	joined := false
	for {
		switch {
		case p.take(",", "AND"):
			alternatives = both([][][]Term{alternatives, p.choices()})
			joined = true
		case p.take(",", "OR"):
			alternatives = either([][][]Term{alternatives, p.choices()})
			// Nothing says whether the first licence of "A, and B, or C" is part of the choice.
			p.prose = p.prose || joined
		default:
			return alternatives
		}
	}
}

func (p *parser) choices() [][]Term {
	operands := [][][]Term{p.conjunction()}
	for p.take("OR") {
		operands = append(operands, p.conjunction())
	}
	return either(operands)
}

func (p *parser) conjunction() [][]Term {
	operands := [][][]Term{p.operand()}
	for p.take("AND") {
		operands = append(operands, p.operand())
	}
	return both(operands)
}

func (p *parser) operand() [][]Term {
	if p.take("(") {
		alternatives := p.clauses()
		p.failed = !p.take(")")
		return alternatives
	}
	start := p.tokens
	alternatives := p.license()
	p.size += countTerms(alternatives)
	if p.size > mostTerms {
		p.failed = true
	}
	if p.failed {
		return alternatives
	}
	written := p.text[start[0].start:start[len(start)-len(p.tokens)-1].end]
	if p.take("WITH") || p.take(",", "WITH") {
		return p.withException(alternatives, written)
	}
	return alternatives
}
