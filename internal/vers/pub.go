package vers

import (
	"strings"

	"deps.dev/util/semver"
)

// What may come next in the build of a pub version, lowest first.
const (
	_ = iota // the end
	pubNumber
	pubWord
)

// comparePub is semver, except that builds are ordered: 1.2.3+1 is a later release than 1.2.3.
func comparePub(a, b string) (int, bool) {
	result, ok := library(semver.Cargo, withoutV)(a, b)
	if !ok || result != 0 {
		return result, ok
	}
	return pubBuild(a).compare(pubBuild(b)), true
}

func pubBuild(version string) key {
	_, build, found := strings.Cut(version, "+")
	if !found {
		return nil
	}
	var k key
	for segment := range strings.SplitSeq(build, ".") {
		if isNumber(segment) {
			k = append(k, numberPart(pubNumber, segment))
		} else {
			k = append(k, part{rank: pubWord, text: segment})
		}
	}
	return k
}
