package vers

import (
	"regexp"
	"strings"
)

var (
	wildcard       = regexp.MustCompile(`^v?[\d.]+\.[xX](\.|$)|\+$`)
	bareWildcard   = regexp.MustCompile(`^v?[\d.]+(\.[xX])+$`)
	commit         = regexp.MustCompile(`^[0-9a-f]{7,40}$`)
	oneVersion     = regexp.MustCompile(`^v?\d[\w.+~:!-]*$`)
	floating       = regexp.MustCompile(`(?i)^(latest(\.\w+)?|release)$`)
	composerBranch = regexp.MustCompile(`(?i)^dev-|\.x[.-]?dev(#.*)?$`)
)

// IsLoose reports whether what an SBOM gives as a version could stand for any of several releases.
func IsLoose(typ, version string) bool {
	if !mayBeRelease(typ, version) {
		return true
	}
	switch typ {
	case "deb", "rpm", "apk":
		return false
	case "npm", "cargo":
		if strings.Count(version, ".") < 2 {
			return true
		}
	case "maven":
		if !strings.Contains(version, ".") && !isNumber(version) && commit.MatchString(version) {
			return true
		}
	}
	// This runs for every package, so a cheap test comes before each pattern.
	return strings.ContainsAny(version, "xX+") && wildcard.MatchString(version)
}

// IsSpeltAsOne reports whether text has the form of one version in any ecosystem, so that a service can be asked
// about it. It may still be loose.
func IsSpeltAsOne(version string) bool { return oneVersion.MatchString(version) }

// IsSpeltAsRange reports whether text has the form of a range in any ecosystem, even one with no order.
func IsSpeltAsRange(version string) bool {
	return strings.ContainsAny(version, "<>|") || strings.IndexAny(version, "[(^~=!") == 0 || strings.HasSuffix(version, ".x")
}

// IsNoRelease reports whether no package of the ecosystem is known by this version. That is narrower than
// IsLoose: a branch, a commit or a release train's name cannot be ordered, but it does name what was installed.
func IsNoRelease(typ, version string) bool {
	isName := !isRange(typ, version) && !wildcard.MatchString(version)
	switch {
	case orderOf(typ) == nil:
		return false
	case typ == "composer" && composerBranch.MatchString(version):
		return false
	case typ == "npm" && strings.ContainsAny(version, ":/"): // a git or file dependency
		return false
	case typ == "maven" && isName:
		return floating.MatchString(version)
	}
	return IsLoose(typ, version)
}

// mayBeRelease is false of the ranges, branches and unresolved properties that turn up in SBOMs where a version
// belongs. Maven and RPM order any text, so LATEST would sort below every release, and out of a denied range.
func mayBeRelease(typ, version string) bool {
	switch typ {
	case "golang":
		version = withoutGoNotes(version)
	case "composer":
		if composerBranch.MatchString(version) {
			return false
		}
	case "maven":
		// Gradle's 1.+ is a range, and a colon separates coordinates.
		if strings.HasSuffix(version, "+") || strings.Contains(version, ":") {
			return false
		}
	}
	return strings.ContainsAny(version, digits) && !isRange(typ, version)
}

func isRange(typ, version string) bool {
	switch {
	case strings.HasPrefix(version, "~"), strings.HasPrefix(version, "^"):
		return true
	case typ != "rpm" && strings.Contains(version, "^"): // RPM marks a snapshot so: 1.0^git1
		return true
	}
	isWildcard := strings.ContainsAny(version, "xX") && bareWildcard.MatchString(version)
	return isWildcard || strings.ContainsAny(version, "*$[](){},<>=| \t")
}
