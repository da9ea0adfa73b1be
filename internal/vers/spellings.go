package vers

import (
	"regexp"
	"slices"
	"strings"
)

var leadingNumbers = regexp.MustCompile(`^\d+(\.\d+)*`)

// Spellings returns the version, then its other plain spellings, for a deny entry's wildcard to be tried against.
// It cannot supply an epoch that the version leaves out, other than 0.
func Spellings(typ, version string) []string {
	spellings := []string{version}
	for _, respell := range respellings(typ) {
		// Each step also applies to what the earlier steps made.
		for _, known := range slices.Clone(spellings) {
			spelling := respell(known)
			if spelling != "" && !slices.Contains(spellings, spelling) {
				spellings = append(spellings, spelling)
			}
		}
	}
	return spellings
}

type respelling = func(version string) string

func respellings(typ string) []respelling {
	var own []respelling
	switch typ {
	case "deb":
		return []respelling{withPlainEpoch, withoutEpoch, withoutRebuild}
	case "rpm":
		return []respelling{withPlainEpoch, withoutEpoch}
	case "apk":
		return []respelling{withoutEpoch}
	case "npm", "cargo", "hex", "swift":
		own = []respelling{withoutBuild}
	case "pub": // A build is a release of its own.
	case "pypi":
		own = []respelling{withoutBuild, pypiPublic, resized(typ, 2), resized(typ, 3)}
	case "nuget", "composer":
		own = []respelling{withoutBuild, strings.ToLower, resized(typ, 2), resized(typ, 3), resized(typ, 4)}
	case "gem":
		own = []respelling{withoutPlatform, resized(typ, 2), resized(typ, 3)}
	case "maven":
		own = []respelling{strings.ToLower, resized(typ, 2), resized(typ, 3)}
	case "golang":
		own = []respelling{withoutGoNotes, withoutGo, withoutBuild, resized(typ, 3), goToolchain, withGo}
	default:
		own = []respelling{strings.ToLower}
	}
	return slices.Concat([]respelling{withoutEpoch, withoutV}, own, []respelling{withV})
}

func withPlainEpoch(version string) string {
	epoch, rest := cutEpoch(version)
	if rest == "" {
		return version
	}
	return plainNumber(epoch) + ":" + rest
}

func withoutGo(version string) string {
	if !isEqual("golang", version, version) {
		return version
	}
	return withoutV(goSemver(version))
}

func withGo(version string) string {
	// After go, a hyphen would start the name of a custom build.
	if !startsWithDigit(version) || strings.ContainsAny(version, "-:") {
		return version
	}
	return "go" + version
}

func withV(version string) string {
	if !startsWithDigit(version) || withoutEpoch(version) != version {
		return version
	}
	return "v" + version
}

// resized gives a version count numbers, where that makes the same release: 1.21 must fit the pattern 1.21.*.
func resized(typ string, count int) respelling {
	return func(version string) string {
		dotted := leadingNumbers.FindString(version)
		if dotted == "" {
			return version
		}
		numbers := strings.Split(dotted+strings.Repeat(".0", count), ".")
		spelling := strings.Join(numbers[:count], ".") + version[len(dotted):]
		if !isEqual(typ, version, spelling) {
			return version
		}
		return spelling
	}
}
