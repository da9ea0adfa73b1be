package vers

import "strings"

// covers reports whether a bound leaves a part unstated, and the version is that bound with the part filled in.
// The ecosystem then takes the two to match, though they do not sort as equal.
func covers(typ, bound, version string) bool {
	var shorter string
	switch typ {
	case "pypi":
		shorter = withoutBuild(version)
	case "rpm":
		if hasRevision(bound) {
			return false
		}
		shorter = withoutRevision(version)
	case "deb":
		shorter = withoutRebuild(version)
	default:
		return false
	}
	return shorter != version && isEqual(typ, bound, shorter)
}

// isUndecided reports whether the ecosystem's order of the two would be an accident of spelling.
func isUndecided(typ, bound, version string) bool {
	switch typ {
	case "maven":
		// Letters sort before digits, so v9 is before 1.
		return hasV(bound) != hasV(version)
	case "rpm":
		if startsWithDigit(withoutEpoch(bound)) != startsWithDigit(withoutEpoch(version)) {
			return true
		}
		// Every package has a release. If the SBOM left it out, it could be on either side.
		return covers(typ, version, bound)
	}
	return false
}

type constraint struct{ op, version string }

func (c constraint) lower() bool { return strings.HasPrefix(c.op, ">") }
func (c constraint) upper() bool { return strings.HasPrefix(c.op, "<") }

// side is 1 if the constraint draws its line just after the versions it names, or -1 if just before.
func (c constraint) side() int {
	if c.op == "<=" || c.op == ">" {
		return 1
	}
	return -1
}

// compare puts constraints in the order of their lines: in RPM, <=1.0 comes after >=1.0-3.
func (c constraint) compare(typ string, other constraint) int {
	switch {
	case covers(typ, c.version, other.version):
		return c.side()
	case covers(typ, other.version, c.version):
		return -other.side()
	}
	result, _ := Compare(typ, c.version, other.version)
	return result
}

// isBefore reports whether the constraint draws its line before the version.
func (c constraint) isBefore(typ, version string) bool {
	result, _ := Compare(typ, c.version, version)
	if result == 0 || covers(typ, c.version, version) {
		return c.side() < 0
	}
	return result < 0
}
