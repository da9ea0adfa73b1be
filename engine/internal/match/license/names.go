package license

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// longestName bounds, in bytes, what is tried as a name.
const longestName = 300

// readName reads a text that is, as a whole, an id, a name or the URL of one licence or family.
func readName(text string) (Term, bool) {
	if len(text) > longestName {
		return Term{}, false
	}
	term, ok := readID(text)
	switch {
	case ok:
	case isURL(text):
		term, ok = readURL(text)
	case strings.Contains(text, "://"):
		term, ok = readLinkedName(text)
	default:
		term, ok = readWords(wordsOf(text))
	}
	return term.writtenAs(text), ok
}

var linkedName = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(.+?)(?:;\s*link=|[\s(<]+)"?(https?://[^\s"()<>]+)[")>]?$`)
})

// readLinkedName reads "name (URL)", and a jar manifest's "name;link=URL", if the two agree.
func readLinkedName(text string) (Term, bool) {
	match := linkedName().FindStringSubmatch(text)
	if match == nil {
		return Term{}, false
	}
	name, _ := readWords(wordsOf(match[1]))
	page, _ := readURL(match[2])
	ids := shared(name, page)
	if len(ids) == 0 {
		return Term{}, false
	}
	term := oneOf(ids, text)
	term.Exception = name.Exception
	return term, true
}

func readWords(words []string) (Term, bool) {
	// PyPI's classifiers start "License :: OSI Approved ::".
	if len(words) > 2 && words[0] == "osi" && words[1] == "approved" {
		words = words[2:]
	}
	if term, ok := readSynonyms(words); ok {
		return term, true
	}
	with := slices.Index(words, "with")
	if with < 0 {
		return Term{}, false
	}
	term, ok := readSynonyms(words[:with])
	if !ok || term.Exception != "" {
		return Term{}, false
	}
	term.Exception, ok = readException(words[with+1:], term.ID)
	return term, ok
}

// readSynonyms reads words that name one licence once or more, as "Eclipse Public License 2.0 (EPL)" does.
func readSynonyms(words []string) (Term, bool) {
	var term Term
	for first := true; first || len(words) > 0; first = false {
		entry, length := catalog().longest(words)
		if length == 0 || entry.mentionOnly {
			return Term{}, false
		}
		// As in SPDX's "MPL-1.1+", the version named is one that may be chosen.
		if length < len(words) && words[length] == orLater && isNumber(words[length-1]) {
			length++
		}
		words = words[length:]
		next := entry.term()
		if first {
			term = next
			continue
		}
		ids := shared(term, next)
		if len(ids) == 0 || term.Exception != next.Exception {
			return Term{}, false
		}
		term = oneOf(ids, term.ID)
		term.Exception = next.Exception
	}
	return term, true
}

var listSeparator = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[,;/&|]| \+ `)
})

// readList reads "GPLv2+, MIT" and "MIT/Apache-2.0". Such a list does not say that it is a choice,
// so all of it applies.
func readList(text string) ([]Term, bool) {
	if len(text) > longestName || isURL(text) {
		return nil, false
	}
	var terms []Term
	parts := listSeparator().Split(text, -1)
	if strings.Contains(text, "://") {
		parts = strings.Split(text, ",")
	}
	for _, part := range parts {
		term, ok := readName(strings.TrimSpace(part))
		if !ok {
			return nil, false
		}
		// A policy may name the whole text, so each term answers to it.
		terms = append(terms, term.writtenAs(text))
	}
	return terms, true
}
