package license

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// source is one of the things that a document says of one licence: an id, a name, a URL or a text.
type source struct {
	text string
	// excerpt is true for words that are not the whole statement, and so can only mention licences.
	excerpt bool
}

// mostWeighed bounds the sources, and the licences in one, that are weighed one by one. Past it,
// everything that is mentioned applies.
const mostWeighed = 16

// readSources reads the first source that says something, and lets the others narrow it or add to
// it. It also returns the first source's text and those that changed the reading. Both results are
// nil if every source is blank.
func readSources(sources []source, refs *references) ([][]Term, []string) {
	sources = usable(sources)
	if len(sources) == 0 {
		return nil, nil
	}
	used := []string{sources[0].text}
	alternatives := sources[0].read(refs)
	waiting := isPlaceholder(sources[0].text)
	for _, next := range sources[1:] {
		var changed [][]Term
		if dedication, ok := next.dedicationFor(used); ok {
			changed = [][]Term{{dedication}}
			waiting = false
		} else if waiting {
			changed = next.replace(alternatives, refs)
			waiting = isPlaceholder(next.text) || isURL(next.text) && sameReading(changed, alternatives)
		} else {
			changed = next.amend(alternatives)
		}
		if !sameReading(changed, alternatives) {
			alternatives = changed
			used = append(used, next.text)
		}
	}
	return alternatives, used
}

// dedicationFor reads "Public Domain" beside a source that wholly names one way of putting a work
// there, as JBoss does with the URL of CC0.
func (s source) dedicationFor(used []string) (Term, bool) {
	if s.excerpt || len(used) > 1 || !slices.Equal(wordsOf(used[0]), wordsOf("public domain")) {
		return Term{}, false
	}
	term, _ := readName(s.text)
	isDedication := slices.Contains([]string{"CC0-1.0", "CC-PDDC", "CC-PDM-1.0", "PDDL-1.0", "Unlicense"}, term.ID)
	return term.writtenAs(used[0]), term.Known && isDedication
}

func usable(sources []source) []source {
	var kept []source
	var rest []string
	for _, s := range sources {
		s.text = strings.TrimSpace(s.text)
		switch {
		case s.text == "":
		case len(kept) < mostWeighed:
			kept = append(kept, s)
		default:
			rest = append(rest, s.text)
		}
	}
	if len(rest) > 0 {
		kept = append(kept, source{text: strings.Join(rest, " "), excerpt: true})
	}
	return kept
}

func sameReading(a, b [][]Term) bool {
	return slices.EqualFunc(a, b, func(a, b []Term) bool { return slices.EqualFunc(a, b, sameLicense) })
}

var placeholder = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^(?:noassertion|unknown|n/a|licen[cs]e|(?:unknown\W+)?see (?:licen[cs]e )?url|` +
		`unknown licen[cs]e|declared license of '[^']*')$`)
})

// isPlaceholder knows what tools write where they have no name.
func isPlaceholder(text string) bool {
	return len(text) <= longestName && placeholder().MatchString(text)
}

func (s source) read(refs *references) [][]Term {
	if s.excerpt {
		return [][]Term{freeText(s.text)}
	}
	return parse(s.text, refs)
}

// replace reads the source instead of a placeholder, if it names any licence.
func (s source) replace(alternatives [][]Term, refs *references) [][]Term {
	if reading := s.read(refs); len(asMentions(slices.Concat(reading...))) > 0 {
		return reading
	}
	return alternatives
}

// amend weighs the source against a reading that stands.
func (s source) amend(alternatives [][]Term) [][]Term {
	stated := flatten(alternatives)[0]
	named, exact := s.licenses()
	if len(named) > mostWeighed {
		return [][]Term{slices.Concat(stated, named)}
	}
	unrelated := make([]bool, len(named))
	for i, term := range named {
		unrelated[i] = !related(stated, term)
	}
	var amended [][]Term
	for _, terms := range alternatives {
		terms = s.narrow(terms)
		vague := slices.ContainsFunc(terms, func(t Term) bool { return !t.Known })
		unknown := slices.ContainsFunc(terms, Term.unknown)
		floor := max(strictnessOf(terms...), weakCopyleft)
		for i, term := range named {
			contradicts := unrelated[i] && strictnessOf(term) >= floor
			// Words that are not understood cannot overrule what the source says.
			informs := vague && (exact || unknown || strictnessOf(term) > permissive) && !covers(terms, term)
			if contradicts || informs {
				terms = append(terms, term)
			}
		}
		if !vague && floor < limitsUse && s.restricts() {
			terms = append(terms, Term{ID: s.text})
		}
		amended = append(amended, terms)
	}
	return bounded(amended)
}

// covers reports whether one of the terms is already as exact as the other.
func covers(terms []Term, other Term) bool {
	return slices.ContainsFunc(terms, func(t Term) bool {
		return !t.unknown() && len(shared(t, other)) == len(t.candidates())
	})
}

// licenses lists what the source names, and whether all of it is that one name.
func (s source) licenses() (terms []Term, exact bool) {
	if term, ok := readName(s.text); ok && !s.excerpt {
		return asMentions([]Term{term}), true
	}
	if isURL(s.text) {
		return mentions(withoutProject(s.text)), false
	}
	return mentions(s.text), false
}

// narrow returns a copy of the terms in which a family is the member that the source names.
func (s source) narrow(terms []Term) []Term {
	terms = slices.Clone(terms)
	if s.excerpt || !slices.ContainsFunc(terms, func(t Term) bool { return len(t.Family) > 0 }) {
		return terms
	}
	member, ok := readName(s.text)
	if !ok {
		member, _ = readFileName(s.text)
	}
	for i, term := range terms {
		if ids := shared(term, member); len(ids) > 0 && len(ids) < len(term.Family) {
			terms[i] = oneOf(ids, term.ID)
			terms[i].Exception = cmp.Or(term.Exception, member.Exception)
			terms[i] = terms[i].writtenAs(term.ID)
		}
	}
	return terms
}

var restriction = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)commons[ _-]?clause|non[ _-]?commercial (?:use|purposes) only|not for commercial`)
})

// restricts notices the commonest riders on a licence that keeps its name.
func (s source) restricts() bool {
	return restriction().MatchString(s.text[:min(len(s.text), longestNotice)])
}
