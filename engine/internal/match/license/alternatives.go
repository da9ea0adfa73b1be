package license

import (
	"cmp"
	"slices"
	"strings"
)

// Past either bound, an expression is read as one alternative with all its terms.
const (
	mostAlternatives = 256
	mostTerms        = 8192
)

// both joins the operands by AND.
func both(operands [][][]Term) [][]Term {
	if len(operands) == 1 {
		return operands[0]
	}
	count := 1
	widest := 0
	for _, operand := range operands {
		count *= len(operand)
		widest += len(slices.MaxFunc(operand, func(a, b []Term) int { return len(a) - len(b) }))
		if count > mostAlternatives || count*widest > mostTerms {
			return flatten(slices.Concat(operands...))
		}
	}
	product := make([][]Term, count)
	for _, operand := range operands {
		// Each alternative's number, read as digits, says which choice it takes from each operand.
		count /= len(operand)
		for i := range product {
			product[i] = append(product[i], operand[i/count%len(operand)]...)
		}
	}
	return product
}

// either joins the operands by OR.
func either(operands [][][]Term) [][]Term {
	return bounded(slices.Concat(operands...))
}

func countTerms(alternatives [][]Term) int {
	count := 0
	for _, terms := range alternatives {
		count += len(terms)
	}
	return count
}

func bounded(alternatives [][]Term) [][]Term {
	if len(alternatives) > mostAlternatives || countTerms(alternatives) > mostTerms {
		return flatten(alternatives)
	}
	return alternatives
}

// flatten gives up every choice, which is always safe.
func flatten(alternatives [][]Term) [][]Term {
	return [][]Term{distinct(slices.Concat(alternatives...))}
}

// finish closes the escapes of a whole statement and removes its repeats.
func finish(alternatives [][]Term) [][]Term {
	var finished [][]Term
	for _, terms := range withoutEscapes(alternatives) {
		finished = append(finished, withoutNamedFamilies(distinct(terms)))
	}
	return withoutRepeatedChoices(finished)
}

// In "GPL-3.0 or similar", the "or" offers no other licence. So an alternative with text that is
// neither a licence nor a LicenseRef carries the licences of the others too.
func withoutEscapes(alternatives [][]Term) [][]Term {
	if len(alternatives) == 1 {
		return alternatives
	}
	named := slices.DeleteFunc(flatten(alternatives)[0], Term.unknown)
	closed := slices.Clone(alternatives)
	for i, terms := range closed {
		if slices.ContainsFunc(terms, func(t Term) bool { return t.unknown() && !isReference(t.ID) }) {
			closed[i] = slices.Concat(terms, named)
		}
	}
	return bounded(closed)
}

// identity is what makes two terms the same licence.
type identity struct {
	id, exception, family string
}

func (t Term) identity() identity {
	return identity{id: t.ID, exception: t.Exception, family: strings.Join(t.Family, " ")}
}

// distinct keeps the first of each licence, with the first words in which it was written.
func distinct(terms []Term) []Term {
	var kept []Term
	positions := map[identity]int{}
	for _, term := range terms {
		key := term.identity()
		if i, seen := positions[key]; seen {
			kept[i].Written = cmp.Or(kept[i].Written, term.Written)
			continue
		}
		positions[key] = len(kept)
		kept = append(kept, term)
	}
	return kept
}

// withoutNamedFamilies drops "Apache Software License" from beside Apache-2.0. Where there is
// unknown text, a strict family stays, since that text may mention another of its members.
func withoutNamedFamilies(terms []Term) []Term {
	hasUnknown := slices.ContainsFunc(terms, Term.unknown)
	known := map[string]*Term{}
	for i, term := range terms {
		if term.Known {
			known[term.ID] = &terms[i]
		}
	}
	dropped := map[identity]bool{}
	for _, term := range terms {
		i := slices.IndexFunc(term.Family, func(id string) bool { return known[id] != nil })
		if i < 0 || hasUnknown && strictnessOf(term) > permissive {
			continue
		}
		dropped[term.identity()] = true
		if member := known[term.Family[i]]; !hasUnknown {
			member.Written = cmp.Or(member.Written, term.ID)
		}
	}
	return slices.DeleteFunc(terms, func(t Term) bool { return dropped[t.identity()] })
}

// withoutRepeatedChoices drops an alternative that repeats another, or only gives its family.
func withoutRepeatedChoices(alternatives [][]Term) [][]Term {
	var kept [][]Term
	for _, terms := range alternatives {
		same := func(other []Term) bool { return slices.EqualFunc(terms, other, sameLicense) }
		member := func(other []Term) bool {
			single := len(terms) == 1 && len(other) == 1
			return single && other[0].Known && slices.Contains(terms[0].Family, other[0].ID)
		}
		if !slices.ContainsFunc(kept, same) && !slices.ContainsFunc(alternatives, member) {
			kept = append(kept, terms)
		}
	}
	return kept
}

func sameLicense(a, b Term) bool {
	return a.ID == b.ID && a.Exception == b.Exception && slices.Equal(a.Family, b.Family)
}
