package vers

import (
	"cmp"
	"strings"
)

// withoutV drops the v of v1.2, but not of a word.
func withoutV(version string) string {
	if hasV(version) {
		return version[1:]
	}
	return version
}

func hasV(version string) bool {
	return version != "" && (version[0] == 'v' || version[0] == 'V') && startsWithDigit(version[1:])
}

// withoutBuild drops semver's build metadata, or the local part of a Python version.
func withoutBuild(version string) string {
	public, _, _ := strings.Cut(version, "+")
	return public
}

// cutEpoch splits 1:2.0 in two. The epoch is empty if none is stated, and has no leading zeros.
func cutEpoch(version string) (epoch, rest string) {
	epoch, rest, found := strings.Cut(version, ":")
	if !found || !isNumber(epoch) {
		return "", version
	}
	// A purl may state its epoch both in the version and as a qualifier, which callers put in front.
	rest = strings.TrimPrefix(rest, epoch+":")
	return plainNumber(epoch), rest
}

func withoutEpoch(version string) string {
	_, rest := cutEpoch(version)
	return rest
}

// cutRevision splits off the packager's part of a deb, rpm or apk version, which follows the last hyphen.
func cutRevision(version string) (upstream, revision string, found bool) {
	i := strings.LastIndex(version, "-")
	if i < 0 {
		return version, "", false
	}
	return version[:i], version[i+1:], true
}

func withoutRevision(version string) string {
	upstream, _, _ := cutRevision(version)
	return upstream
}

func hasRevision(version string) bool {
	return strings.Contains(version, "-")
}

// plainNumber drops leading zeros, and reads no digits as 0.
func plainNumber(number string) string {
	return cmp.Or(strings.TrimLeft(number, "0"), "0")
}
