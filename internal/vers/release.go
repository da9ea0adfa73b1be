package vers

import (
	"regexp"
	"strings"
)

var mavenTimestamp = regexp.MustCompile(`-\d{8}\.\d{6}-\d+$`)

// SameRelease reports whether found is the denied release, in any spelling. Either may start with "epoch:".
//
// It is not symmetric: a denied 2.5.1 takes in 2.5.1+cu121, but not the reverse. It errs toward true, so an
// allow list may not use it. Versions that cannot be ordered are the same if they differ in case or a leading v.
func SameRelease(typ, denied, found string) bool {
	deniedEpoch, denied := cutEpoch(denied)
	foundEpoch, found := cutEpoch(found)
	// Producers and people drop the epoch, so only two stated ones can differ.
	if deniedEpoch != "" && foundEpoch != "" && deniedEpoch != foundEpoch {
		return false
	}
	denied = withoutV(denied)
	found = withoutV(found)
	result, ok := Compare(typ, denied, found)
	switch {
	case !ok:
		return strings.EqualFold(denied, found)
	case result == 0:
		return typ != "gem" || !platformsDiffer(denied, found)
	}
	return covers(typ, denied, found) || isBuildOf(typ, denied, found)
}

// platformsDiffer needs both platforms stated, since a purl usually has its platform in a qualifier.
func platformsDiffer(a, b string) bool {
	x := gemPlatform.FindString(a)
	y := gemPlatform.FindString(b)
	return x != "" && y != "" && x != y
}

// isBuildOf has the matches that a deny entry needs, and that the ecosystem's ranges do not make.
func isBuildOf(typ, denied, found string) bool {
	switch typ {
	case "deb", "apk":
		// Denying an upstream version denies every packaging of it. To apk, no revision is the first.
		return (!hasRevision(denied) && isEqual(typ, denied, withoutRevision(found))) ||
			(typ == "apk" && isEqual(typ, denied, found+"-r0"))
	case "rpm":
		return covers(typ, found, denied)
	case "maven":
		// A repository serves 1.0-SNAPSHOT as 1.0-20240131.120000-7.
		return isEqual(typ, denied, mavenTimestamp.ReplaceAllString(found, "-SNAPSHOT"))
	case "golang":
		// Some scanners write go1.21rc2 as 1.21.0-rc2.
		return isToolchainPrerelease(denied) != isToolchainPrerelease(found) &&
			goToolchain(denied) == goToolchain(found)
	}
	return false
}
