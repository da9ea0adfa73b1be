package vers

import (
	"regexp"
	"strings"
)

// What may come next in a Composer version, lowest first, as PHP's version_compare has it.
const (
	composerDev = iota - 4
	composerAlpha
	composerBeta
	composerRC
	_ // the end
	composerNumber
	composerPatch
)

const composerSuffix = `[._-]?(?:(stable|alpha|a|beta|b|rc|patch|pl|p)((?:[.-]?\d+)*))?([.-]?dev)?(?:\+.+)?$`

var (
	composerDotted = regexp.MustCompile(`^(\d{1,5}(?:\.\d+){0,3})` + composerSuffix)
	composerDated  = regexp.MustCompile(`^(\d{4}(?:[.:-]?\d\d){1,6}(?:[.:-]?\d{1,3}){0,2})` + composerSuffix)
	digitRun       = regexp.MustCompile(`\d+`)
)

func composerKey(version string) key {
	version = strings.ToLower(withoutV(version))
	if match := composerDotted.FindStringSubmatch(version); match != nil {
		k := composerNumbers(match[1])
		for len(k) < 4 { // Composer pads every version but a date.
			k = append(k, numberPart(composerNumber, "0"))
		}
		return append(k, composerStability(match[2], match[3], match[4])...)
	}
	if match := composerDated.FindStringSubmatch(version); match != nil {
		return append(composerNumbers(match[1]), composerStability(match[2], match[3], match[4])...)
	}
	return nil
}

func composerNumbers(text string) key {
	var k key
	for _, number := range digitRun.FindAllString(text, -1) {
		k = append(k, numberPart(composerNumber, number))
	}
	return k
}

func composerStability(name, numbers, dev string) key {
	var k key
	switch name {
	case "stable":
		return nil
	case "alpha", "a":
		k = key{{rank: composerAlpha}}
	case "beta", "b":
		k = key{{rank: composerBeta}}
	case "rc":
		k = key{{rank: composerRC}}
	case "patch", "pl", "p":
		k = key{{rank: composerPatch}}
	}
	k = append(k, composerNumbers(numbers)...)
	if dev != "" {
		k = append(k, part{rank: composerDev})
	}
	return k
}
