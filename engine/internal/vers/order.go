package vers

import (
	"regexp"
	"strings"

	"deps.dev/util/semver"
)

// An order compares two versions, or says that one of them is not a version.
type order func(a, b string) (int, bool)

// Compare orders two versions of a purl type; ok is false if they cannot be compared.
func Compare(typ, a, b string) (result int, ok bool) {
	compare := orderOf(typ)
	if compare == nil || isRange(a) || isRange(b) {
		return 0, false
	}
	return compare(a, b)
}

// Ranges, wildcards and unresolved properties turn up in SBOMs where a version belongs.
func isRange(version string) bool {
	return version == "" || version[0] == '~' || strings.ContainsAny(version, "*$[](){},<>=|^ \t")
}

var (
	wildcard = regexp.MustCompile(`^v?[\d.]+\.[xX](\.|$)|\+$`)
	commit   = regexp.MustCompile(`^[0-9a-f]{7,40}$`)
)

// IsLoose reports whether what an SBOM gives as a version could stand for any of several releases.
func IsLoose(typ, version string) bool {
	switch {
	case isRange(version) || !strings.ContainsAny(version, "0123456789"):
		return true
	case typ == "deb" || typ == "rpm" || typ == "apk":
		return false
	case (typ == "npm" || typ == "cargo") && strings.Count(version, ".") < 2,
		typ == "maven" && strings.ContainsAny(version, "abcdef") && commit.MatchString(version):
		return true
	}
	return wildcard.MatchString(version)
}

func orderOf(typ string) order {
	switch typ {
	case "maven":
		return func(a, b string) (int, bool) {
			if !isMavenRelease(a) || !isMavenRelease(b) {
				return 0, false
			}
			return library(semver.Maven, "")(a, b)
		}
	case "npm":
		return library(semver.NPM, "")
	case "pypi":
		return library(semver.PyPI, "")
	case "golang":
		return func(a, b string) (int, bool) {
			return library(semver.Go, "v")(strings.TrimPrefix(a, "go"), strings.TrimPrefix(b, "go"))
		}
	case "cargo", "hex", "pub", "swift":
		return library(semver.Cargo, "")
	case "nuget":
		return library(semver.NuGet, "")
	case "gem":
		return library(semver.RubyGems, "")
	case "composer":
		return library(semver.Composer, "")
	case "deb", "rpm", "apk":
		return distribution(typ)
	}
	return nil
}

func library(system semver.System, prefix string) order {
	parse := func(text string) *semver.Version {
		v, err := system.Parse(prefix + strings.TrimPrefix(text, "v"))
		if err != nil || v.IsWildcard() {
			return nil
		}
		return v
	}
	return func(a, b string) (int, bool) {
		x, y := parse(a), parse(b)
		if x == nil || y == nil {
			return 0, false
		}
		return x.Compare(y), true
	}
}

// Maven orders any text. LATEST or UNKNOWN would sort below every release, and so out of a
// denied range; Gradle's 1.+ is no single version.
func isMavenRelease(version string) bool {
	return strings.ContainsAny(version, "0123456789") && !strings.HasSuffix(version, "+")
}
