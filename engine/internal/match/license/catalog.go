package license

import (
	_ "embed" // for the two tables
	"iter"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

//go:generate go run ./generate

//go:embed spdx.tsv
var spdxTable string

//go:embed names.txt
var namesTable string

// meaning is what a name or a URL stands for.
type meaning struct {
	ids       []string
	exception string
	// label is the usual spelling of the name.
	label string
	// These are the marks that names.txt describes.
	ordinary, wholeOnly, mentionOnly bool
}

func (m *meaning) add(term Term) {
	if !slices.Contains(m.ids, term.ID) {
		m.ids = append(m.ids, term.ID)
	}
	m.exception = term.Exception
}

func (m *meaning) term() Term {
	term := oneOf(m.ids, m.label)
	if term.Known {
		term.Exception = m.exception
	}
	return term
}

// catalog holds every id and name, by its words.
var catalog = sync.OnceValue(func() *trie[meaning] {
	names := &trie[meaning]{}
	for cells := range rows(spdxTable, "\t") {
		term, _ := readID(cells[0])
		for _, name := range cells[:2] {
			entry := names.at(wordsOf(name))
			entry.label = name
			entry.add(term)
		}
	}
	ids := spdxlicenses.GetLicenses()
	for cells := range rows(namesTable, " = ") {
		members := fitting(strings.Fields(cells[0]), ids)
		for name := range strings.SplitSeq(cells[1], "; ") {
			entry := members
			entry.label = strings.TrimLeft(name, "~!?")
			marks := strings.TrimSuffix(name, entry.label)
			entry.ordinary = strings.Contains(marks, "~")
			entry.wholeOnly = strings.Contains(marks, "!")
			entry.mentionOnly = strings.Contains(marks, "?")
			*names.at(wordsOf(entry.label)) = entry
		}
	}
	return names
})

// fitting gathers the ids that the patterns stand for.
func fitting(patterns, ids []string) meaning {
	var members meaning
	for _, pattern := range patterns {
		if term, ok := readID(pattern); ok {
			members.add(term)
			continue
		}
		for _, id := range ids {
			if fits, _ := path.Match(pattern, id); fits {
				members.add(Term{ID: id})
			}
		}
	}
	return members
}

// rows splits each line of a table, leaving out comments and blank lines.
func rows(table, separator string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for line := range strings.Lines(table) {
			line = strings.TrimSpace(line)
			if line != "" && line[0] != '#' && !yield(strings.Split(line, separator)) {
				return
			}
		}
	}
}
