package vers

import (
	"slices"
	"strings"
)

// What may come next in a Maven version, lowest first.
const (
	mavenAlpha = iota - 5
	mavenBeta
	mavenMilestone
	mavenRC
	mavenSnapshot
	mavenFinal
	mavenServicePack
	mavenWord
	mavenGroup // a hyphen, or a change between letters and digits
	mavenNumber
)

// mavenTokens splits a version into separators, runs of digits and runs of anything else.
func mavenTokens(version string) (tokens []string) {
	const separators, digits = ".-", "0123456789"
	for version != "" {
		length := strings.IndexAny(version, separators+digits)
		if length < 0 {
			length = len(version)
		} else if length == 0 {
			length = max(1, len(version)-len(strings.TrimLeft(version, digits)))
		}
		tokens = append(tokens, version[:length])
		version = version[length:]
	}
	return tokens
}

// compareMaven follows ComparableVersion since Maven 3.8.7, which reads 1.0.RC1 as 1.0-RC1.
func compareMaven(a, b string) (int, bool) {
	x := mavenKey(a)
	y := mavenKey(b)
	shared := min(len(x), len(y))
	if result := x[:shared].compare(y[:shared]); result != 0 {
		return result, true
	}
	return mavenTail(x[shared:]) - mavenTail(y[shared:]), true
}

// mavenTail is negative if what is left of the longer version makes it the earlier one.
func mavenTail(k key) int {
	for _, p := range k {
		if p.rank != mavenGroup && !isMavenFiller(p) {
			return p.rank
		}
	}
	return 0
}

func isMavenFiller(p part) bool {
	return p.rank == mavenFinal || p == part{rank: mavenNumber}
}

func mavenKey(version string) key {
	var k key
	tokens := mavenTokens(strings.ToLower(version))
	previous := "-"
	for i, token := range tokens {
		followsSeparator := previous == "." || previous == "-"
		switch {
		case token == "." || token == "-":
			if followsSeparator {
				k = append(k, numberPart(mavenNumber, "0"))
			}
			if token == "-" {
				k = openMavenGroup(k)
			}
		case isNumber(token):
			if !followsSeparator {
				k = openMavenGroup(k)
			}
			k = append(k, numberPart(mavenNumber, token))
		default:
			isLast := i == len(tokens)-1
			isNumbered := !isLast && isNumber(tokens[i+1])
			if !followsSeparator || (previous == "." && (isLast || isNumbered)) {
				k = openMavenGroup(k)
			}
			k = append(k, mavenQualifier(token, isNumbered))
		}
		previous = token
	}
	return trimMavenEnd(k)
}

// openMavenGroup ends a group, whose trailing zeros do not count: 1.0-rc is 1-rc.
func openMavenGroup(k key) key {
	for len(k) > 0 && isMavenFiller(k[len(k)-1]) {
		k = k[:len(k)-1]
	}
	return append(k, part{rank: mavenGroup})
}

func trimMavenEnd(k key) key {
	for i, p := range slices.Backward(k) {
		if p.rank != mavenGroup && !isMavenFiller(p) {
			return k[:i+1]
		}
	}
	return nil
}

func mavenQualifier(word string, isNumbered bool) part {
	switch {
	case word == "alpha", word == "a" && isNumbered:
		return part{rank: mavenAlpha}
	case word == "beta", word == "b" && isNumbered:
		return part{rank: mavenBeta}
	case word == "milestone", word == "m" && isNumbered:
		return part{rank: mavenMilestone}
	case word == "rc", word == "cr":
		return part{rank: mavenRC}
	case word == "snapshot":
		return part{rank: mavenSnapshot}
	case word == "final", word == "ga", word == "release":
		return part{rank: mavenFinal}
	case word == "sp":
		return part{rank: mavenServicePack}
	}
	return part{rank: mavenWord, text: word}
}
