package vers

import (
	"regexp"
	"strings"
)

// What may come next in an RPM version, lowest first: 1~rc < 1 < 1^git < 1.a < 1.0.
const (
	rpmTilde = iota - 1
	rpmEnd
	rpmCaret
	rpmWord
	rpmNumber
)

// Any other character only separates segments.
var rpmSegment = regexp.MustCompile(`[~^]|[A-Za-z]+|\d+`)

func rpmKey(version string) key {
	epoch, rest := cutEpoch(version)
	if !strings.ContainsAny(rest, digits) { // An epoch does not make a release of UNKNOWN.
		return nil
	}
	upstream, release, hasRelease := cutRevision(rest)
	k := key{numberPart(rpmNumber, epoch)}
	k = append(k, rpmSegments(upstream)...)
	k = append(k, part{rank: rpmEnd})
	if hasRelease {
		k = append(k, part{rank: rpmWord}) // Any release, even ~1, sorts after none.
		k = append(k, rpmSegments(release)...)
	}
	return k
}

func rpmSegments(text string) key {
	var k key
	for _, segment := range rpmSegment.FindAllString(text, -1) {
		switch {
		case segment == "~":
			k = append(k, part{rank: rpmTilde})
		case segment == "^":
			k = append(k, part{rank: rpmCaret})
		case isNumber(segment):
			k = append(k, numberPart(rpmNumber, segment))
		default:
			k = append(k, part{rank: rpmWord, text: segment})
		}
	}
	return k
}
