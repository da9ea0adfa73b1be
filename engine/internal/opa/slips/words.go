package slips

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/internal/text"
)

func without(words, others []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(others, word) })
}

// mayShareWord checks an author's texts against the few that the other side can be. It is false if none is among them.
func (c *Checker) mayShareWord(at *ast.Location, a, b operand) bool {
	if b.Kind() == shape.String && b.Words != nil {
		a, b = b, a
	}
	if a.Kind() != shape.String || b.Kind() != shape.String || a.Words == nil || b.Literals == nil {
		c.clear(at, "words")
		return true
	}
	strangers := without(b.Literals, a.Words)
	if len(strangers) == len(b.Literals) {
		c.slip(at, "words", "%s is never %q%s", written(a.term), strangers[0], mendOfWord(strangers[0], a))
		return false
	}
	// A table may have entries to spare, but not one in place of a word that it lacks.
	for _, stranger := range strangers {
		if hint := text.Suggest(stranger, without(a.Words, b.Literals)); hint != "" {
			c.doubt(at, "words", "%s is never %q%s", written(a.term), stranger, hint)
			return true
		}
	}
	c.clear(at, "words")
	return true
}

func mendOfWord(stranger string, field operand) string {
	if hint := text.Suggest(stranger, field.Words); hint != "" {
		return hint
	}
	mend := "; it is one of: " + strings.Join(field.Words, ", ")
	if field.NonEmpty {
		mend += ", or absent, which `not " + written(field.term) + "` tests"
	}
	return mend
}

// mayBeKey checks a key that an author gave, as in rank[input.params.least], against the keys of a table.
func (c *Checker) mayBeKey(key, keys operand) bool {
	at := key.term.Location
	if key.Kind() != shape.String || keys.Kind() != shape.String || len(key.Literals) != 1 {
		return c.mayShareWord(at, key, keys)
	}
	hint := text.Suggest(key.Literals[0], keys.Literals)
	if hint == "" || slices.Contains(keys.Literals, key.Literals[0]) {
		return c.mayShareWord(at, key, keys)
	}
	c.slip(at, "words", "%s has no key %q%s", written(keys.term), key.Literals[0], hint)
	return false
}
