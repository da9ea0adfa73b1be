package license

import (
	"net/url"
	"slices"
	"strings"
)

// mentions lists the licences and families that a text names anywhere, in time linear in its length.
func mentions(text string) []Term {
	if unescaped, err := url.PathUnescape(text); err == nil {
		text = unescaped
	}
	var found []*meaning
	for words := wordsOf(text); len(words) > 0; {
		entries, length := leadingMention(words)
		for _, entry := range entries {
			if !slices.Contains(found, entry) {
				found = append(found, entry)
			}
		}
		words = words[length:]
	}
	var terms []Term
	for _, entry := range found {
		if !entry.ordinary || meantAsLicense(entry.label, text) {
			terms = append(terms, entry.term())
		}
	}
	return distinct(terms)
}

// leadingMention finds what the words start by naming, and how many of them to pass over.
func leadingMention(words []string) ([]*meaning, int) {
	entry, length := catalog().longest(words)
	if length == 0 {
		words[0] = embeddedAbbreviation(words[0])
		entry, length = catalog().longest(words)
	}
	if length == 0 || entry.wholeOnly {
		return nil, 1
	}
	entries := []*meaning{entry}
	// "GPL 2 or 3" and "GPLv2/v3" name two versions.
	for length > 1 && isNumber(words[1]) {
		rest := words[length:]
		if len(rest) > 0 && (rest[0] == "or" || rest[0] == "and" || rest[0] == "&") {
			rest = rest[1:]
		}
		other, size := catalog().longest(append([]string{words[0]}, rest[:min(len(rest), 2)]...))
		if size < 2 || !isNumber(rest[0]) {
			break
		}
		entries = append(entries, other)
		length = len(words) - len(rest) + size - 1
	}
	return entries, length
}

// embeddedAbbreviation finds the licence in words run together, such as "GNUAGPL".
func embeddedAbbreviation(word string) string {
	if strings.Contains(word, "affero") {
		return "agpl"
	}
	if strings.Contains(word, "lessergpl") || strings.Contains(word, "lessergeneralpublic") {
		return "lgpl"
	}
	if strings.Contains(word, "generalpublic") {
		return "gpl"
	}
	// "dualgpl" and "partialgpl" are not the LGPL.
	if strings.Contains(word, "algpl") {
		return "gpl"
	}
	for _, abbreviation := range []string{"agpl", "lgpl", "gpl", "sspl"} {
		if strings.Contains(word, abbreviation) {
			return abbreviation
		}
	}
	return word
}

// meantAsLicense tells "JSON" and "the json license" from "see package.json".
func meantAsLicense(word, text string) bool {
	lower := strings.ToLower(text)
	for _, separator := range []string{" ", "-", "_"} {
		if strings.Contains(lower, strings.ToLower(word)+separator+"licen") {
			return true
		}
	}
	if isURL(text) {
		return strings.HasSuffix(text, "/"+word) && word != strings.ToLower(word)
	}
	return strings.Contains(text, word)
}

// freeText is an unknown licence together with every one that it mentions.
func freeText(text string) []Term {
	if text == NoAssertion || text == "NONE" {
		return []Term{{ID: text}}
	}
	return append([]Term{{ID: text}}, mentions(text)...)
}
