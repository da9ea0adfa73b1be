package vers

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	// A toolchain reports its experiments, and some vendors their own name, after its version.
	goNotes = regexp.MustCompile(`^((?:go|v)?\d[\w.-]*?)(?:[ -]X:[\w,]+| \([^()]*\))+$`)
	// go1.21rc2, or the same release as scanners write it: 1.21.0-rc.2, 1.21.0-rc2.
	goPrerelease = regexp.MustCompile(`^(1\.\d+)(\.\d+)?(?:-(alpha|beta|rc)\.?|(alpha|beta|rc))(\d+)$`)
)

func withoutGoNotes(version string) string {
	return goNotes.ReplaceAllString(version, "$1")
}

// goSemver spells the version of a module or a toolchain as a module's. It reads go1.21 as v1.21.0, like
// Go's vulnerability database; the go command puts it before go1.21rc1, and so outside a range from 1.21.0.
func goSemver(version string) string {
	version, isToolchain := strings.CutPrefix(withoutGoNotes(version), "go")
	version = withoutV(version)
	match := goPrerelease.FindStringSubmatch(version)
	if match == nil && isToolchain {
		version, _, _ = strings.Cut(version, "-") // A custom build, go1.21.0-corp, is no pre-release.
		match = goPrerelease.FindStringSubmatch(version)
	}
	// For a module, -rc2 and -rc.2 are different releases.
	if match == nil || (!isToolchain && match[3] != "") {
		return "v" + version
	}
	return "v" + match[1] + cmp.Or(match[2], ".0") + "-" + match[3] + match[4] + "." + match[5]
}

// goToolchain spells a pre-release as the Go project names it, less the prefix: 1.21rc2 for v1.21.0-rc.2.
func goToolchain(version string) string {
	match := goPrerelease.FindStringSubmatch(withoutV(goSemver(version)))
	if match == nil {
		return version
	}
	return match[1] + strings.TrimSuffix(match[2], ".0") + match[3] + match[5]
}

// isToolchainPrerelease is true of go1.21rc2 and 1.21rc2, which no module could be called.
func isToolchainPrerelease(version string) bool {
	return strings.TrimPrefix(withoutGoNotes(version), "go") == goToolchain(version)
}
