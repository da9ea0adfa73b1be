package license

import (
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// orLater is the word for "+", "or later" and their like.
const orLater = "+"

// wordsOf reduces a text to the words by which names are compared. "GPLv2+" and "The GNU General
// Public License, version 2.0 or later" are both gpl, 2, +. Only punctuation and filler are lost.
func wordsOf(text string) []string {
	words := splitWords(strings.ToLower(text))
	reduced := words[:0]
	for len(words) > 0 {
		word := words[0]
		abbreviation, length := abbreviations().longest(words)
		if length > 0 {
			word = *abbreviation
		}
		words = words[max(length, 1):]
		if last := len(reduced) - 1; last >= 0 && reduced[last] == "gnu" && isGNU(word) {
			reduced = reduced[:last]
		}
		reduced = append(reduced, word)
	}
	return reduced
}

func isGNU(word string) bool {
	return word == "gpl" || word == "lgpl" || word == "agpl" || word == "gfdl"
}

func splitWords(text string) []string {
	var words []string
	afterSpace := false
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		word := text[:size]
		switch {
		case isLetter(text[0]):
			word, size = leadingLetters(text)
		case isDigit(text[0]):
			// "BSD 2.0" is an old name of the 3-clause licence, and must not become "BSD 2".
			word, size = leadingNumber(text, len(words) > 0 && words[len(words)-1] == "bsd")
		case r == '+' && afterSpace:
			word = "&"
		case isPunctuation(r):
			word = ""
		}
		if !isFiller(word) {
			words = append(words, word)
		}
		afterSpace = unicode.IsSpace(r)
		text = text[size:]
	}
	return words
}

// leadingLetters leaves out the v of "gplv2".
func leadingLetters(text string) (word string, size int) {
	for size < len(text) && isLetter(text[size]) {
		size++
	}
	if size < len(text) && isDigit(text[size]) {
		return strings.TrimSuffix(text[:size], "v"), size
	}
	return text[:size], size
}

// leadingNumber reads 2.1, 2_1 and 2-1 alike, and 2.0 as 2. The 0 of "CC0-1.0" starts no version.
func leadingNumber(text string, keepZeros bool) (number string, size int) {
	for size < len(text) {
		separates := text[size] == '.' || text[size] == '_' || text[size] == '-' && text[:size] != "0"
		joins := separates && size+1 < len(text) && isDigit(text[size+1])
		if !isDigit(text[size]) && !joins {
			break
		}
		size++
	}
	number = strings.ReplaceAll(strings.ReplaceAll(text[:size], "_", "."), "-", ".")
	for !keepZeros && strings.HasSuffix(number, ".0") {
		number = strings.TrimSuffix(number, ".0")
	}
	return number, size
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isNumber(word string) bool { return isDigit(word[0]) }

// isPunctuation leaves out marks that carry doubt, as in "MIT?" and "MIT*".
func isPunctuation(r rune) bool {
	const marks = `,.-_()[]"':;/‘’“”‐‑–—`
	return unicode.IsSpace(r) || strings.ContainsRune(marks, r) || unicode.Is(unicode.Cf, r)
}

func isFiller(word string) bool {
	switch word {
	case "", "the", "license", "licence", "licenses", "licences", "licensed", "version", "ver", "v":
		return true
	}
	return false
}

// Each line is a word, and the phrases that mean the same wherever they stand.
const abbreviationLines = `
+: or later, or any later, or at your option any later, or greater, or newer, or higher, or above, and later
+: and above
gpl: general public, gnu public, gnu general public library
lgpl: lesser general public, library general public, lesser gnu general public, general lesser public
lgpl: library or lesser general public, lesser or library general public, lesser library general public
lgpl: library lesser general public, lesser public, gnu library public, lesser gnu public, gnu lesser
lgpl: gnu lesser general public, gnu lesser public, gnu lesser gpl, gnu lesser library general public
lgpl: gnu lesser or library general public, lesser gpl, lesser gnu gpl, gnu library gpl, l gpl
agpl: affero, affero general public, affero gnu general public, general affero public, affero public
agpl: affero gpl, affero gnu gpl, affero gnu public
gfdl: free documentation, fdl
apache: apache software, apache public
mpl: mozilla public
epl: eclipse public
edl: eclipse distribution
cddl: common development and distribution, common development & distribution
eupl: european union public
sspl: server side public, serverside public
cc: creative commons, creativecommons
nc: non commercial, noncommercial
sa: share alike, sharealike
nd: no derivatives, noderivatives, no derivs, noderivs, no derivative works
by: attribution
clause: clauses
exception: exceptions
with: w
`

var abbreviations = sync.OnceValue(func() *trie[string] {
	phrases := &trie[string]{}
	for line := range strings.Lines(strings.TrimSpace(abbreviationLines)) {
		word, list, _ := strings.Cut(line, ":")
		for phrase := range strings.SplitSeq(list, ",") {
			*phrases.at(strings.Fields(phrase)) = word
		}
	}
	return phrases
})
