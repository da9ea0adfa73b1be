package facts

import (
	"regexp"
	"slices"
	"strings"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

const (
	noAssertion      = "NOASSERTION"
	mostAlternatives = 256
	mostTokens       = 1000
)

// License is one licence expression and the packages that carry it.
type License struct {
	Packages []string `json:"packages"`
	// Alternatives is the expression multiplied out: any one list, with all of its terms, applies.
	Alternatives [][]Term `json:"alternatives"`
}

// Term is one licence in an expression.
type Term struct {
	ID        string `json:"id"`
	Exception string `json:"exception,omitempty"`
	// Known is true for an id on the SPDX licence list.
	Known bool `json:"known"`
}

func (f *Facts) indexLicenses(licensed map[string][]string) {
	f.Licenses = map[string]*License{}
	for item, expressions := range licensed {
		slices.Sort(expressions)
		expressions = slices.Compact(expressions)
		if p := f.Packages[item]; p != nil {
			p.Licenses = expressions
		}
		if len(expressions) == 0 {
			expressions = []string{noAssertion}
		}
		for _, expression := range expressions {
			if f.Licenses[expression] == nil {
				f.Licenses[expression] = &License{Alternatives: parseLicense(expression)}
			}
			f.Licenses[expression].Packages = append(f.Licenses[expression].Packages, item)
		}
	}
	for _, license := range f.Licenses {
		slices.Sort(license.Packages)
	}
}

// joinLicenses makes one expression of several, leaving out those that say nothing.
func joinLicenses(operator string, expressions []string) string {
	var parts []string
	for _, expression := range expressions {
		if expression = strings.TrimSpace(expression); expression != "" {
			parts = append(parts, expression)
		}
	}
	for i, part := range parts {
		if len(parts) > 1 && strings.Contains(part, " ") {
			parts[i] = "(" + part + ")"
		}
	}
	return strings.Join(parts, " "+operator+" ")
}

var (
	licenseToken = regexp.MustCompile(`[()]|[^\s()]+`)
	licenseWord  = regexp.MustCompile(`[\w.+-]+`)
	gnuLicense   = regexp.MustCompile(`(?i)^((?:A|L)?GPL|GFDL)-(\d\.\d)(\+?)$`)
)

// parseLicense multiplies an expression out. go-spdx keeps its parser private and refuses the
// free text that SBOMs are full of, so only its licence list is used.
func parseLicense(expression string) [][]Term {
	p := licenseParser{tokens: licenseToken.FindAllString(expression, mostTokens+1)}
	if len(p.tokens) <= mostTokens {
		if alternatives := p.either(); !p.failed && len(p.tokens) == 0 {
			return withoutEscapes(alternatives)
		}
	}
	return [][]Term{freeText(expression)}
}

// In "GPL-3.0 or above", the "or" offers no other licence. So an alternative with text that is
// neither an id nor a LicenseRef carries the known licences of the others too.
func withoutEscapes(alternatives [][]Term) [][]Term {
	var known []Term
	for _, term := range slices.Concat(alternatives...) {
		if term.Known && !slices.Contains(known, term) {
			known = append(known, term)
		}
	}
	for i, terms := range alternatives {
		if slices.ContainsFunc(terms, func(t Term) bool { return !t.Known && !strings.Contains(t.ID, "LicenseRef-") }) {
			alternatives[i] = append(terms, slices.DeleteFunc(slices.Clone(known), func(t Term) bool { return slices.Contains(terms, t) })...)
		}
	}
	return alternatives
}

// freeText is an unknown licence together with every known one that it mentions, so that a
// denied id cannot hide in it.
func freeText(text string) []Term {
	terms := []Term{{ID: text}}
	for _, word := range licenseWord.FindAllString(text, -1) {
		if term := newTerm(strings.Trim(word, ".-")); term.Known && !slices.Contains(terms, term) {
			terms = append(terms, term)
		}
	}
	return terms
}

// CurrentLicenseID replaces a deprecated GNU id, such as GPL-2.0+, with today's.
func CurrentLicenseID(id string) string {
	match := gnuLicense.FindStringSubmatch(id)
	switch {
	case match == nil:
		return id
	case match[3] == "+":
		return match[1] + "-" + match[2] + "-or-later"
	}
	return id + "-only"
}

// IsLicenseID reports whether SPDX gives the text a meaning as a licence.
func IsLicenseID(id string) bool {
	return newTerm(id).Known || id == noAssertion || strings.Contains(id, "LicenseRef-")
}

func newTerm(word string) Term {
	id := strings.TrimSuffix(CurrentLicenseID(word), "+")
	if ok, listed := spdxlicenses.IsActiveLicense(id); ok {
		return Term{ID: listed, Known: true}
	}
	if ok, listed := spdxlicenses.IsDeprecatedLicense(id); ok {
		return Term{ID: listed, Known: true}
	}
	return Term{ID: word}
}

type licenseParser struct {
	tokens []string
	failed bool
}

func (p *licenseParser) take(token string) bool {
	if p.failed || len(p.tokens) == 0 || !strings.EqualFold(p.tokens[0], token) {
		return false
	}
	p.tokens = p.tokens[1:]
	return true
}

// words takes tokens up to the next operator or bracket.
func (p *licenseParser) words() string {
	end := slices.IndexFunc(p.tokens, func(token string) bool {
		return slices.Contains([]string{"(", ")", "AND", "OR", "WITH"}, strings.ToUpper(token))
	})
	if end < 0 {
		end = len(p.tokens)
	}
	words := strings.Join(p.tokens[:end], " ")
	p.tokens, p.failed = p.tokens[end:], p.failed || end == 0
	return words
}

func (p *licenseParser) either() [][]Term {
	alternatives := p.both()
	for p.take("OR") {
		alternatives = append(alternatives, p.both()...)
	}
	return alternatives
}

func (p *licenseParser) both() [][]Term {
	alternatives := p.one()
	for p.take("AND") {
		right := p.one()
		if p.failed = p.failed || len(alternatives)*len(right) > mostAlternatives; p.failed {
			return nil
		}
		var product [][]Term
		for _, a := range alternatives {
			for _, b := range right {
				product = append(product, slices.Concat(a, b))
			}
		}
		alternatives = product
	}
	return alternatives
}

func (p *licenseParser) one() [][]Term {
	if p.take("(") {
		alternatives := p.either()
		p.failed = !p.take(")")
		return alternatives
	}
	words := p.words()
	terms := []Term{newTerm(words)}
	if !terms[0].Known {
		terms = freeText(words)
	}
	if p.take("WITH") {
		terms[0].Exception = p.words()
		// SPDX's exceptions only relax a licence. Other text may restrict it, or name another.
		if listed, _ := spdxlicenses.IsException(terms[0].Exception); !listed {
			terms = slices.Concat(terms, []Term{{ID: words + " WITH " + terms[0].Exception}}, freeText(terms[0].Exception)[1:])
		}
	}
	return [][]Term{terms}
}
