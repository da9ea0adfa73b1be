package vers

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// What may come next in an apk version, lowest first.
const (
	apkEarlySuffix = iota - 1
	_              // the end
	apkRevision
	apkCommit
	apkSuffixNumber
	apkLateSuffix
	apkLetter
	apkFraction // a number with a leading zero, which sorts as text: 1.010 < 1.02 < 1.1
	apkNumber
)

var (
	// The grammar is that of apk-tools 3, plus the number after a letter (6.6.2p1) that older packages have.
	apkVersion = regexp.MustCompile(
		`^(\d+(?:\.\d+)*)(?:([a-z])(\d*))?((?:_[a-z]+\d*)*)(?:~([0-9a-fA-F]+))?(?:-r(\d+))?$`)
	apkSuffix = regexp.MustCompile(`_([a-z]+)(\d*)`)

	apkEarlySuffixes = []string{"alpha", "beta", "pre", "rc"}
	apkLateSuffixes  = []string{"cvs", "svn", "git", "hg", "p"}
)

func apkKey(version string) key {
	match := apkVersion.FindStringSubmatch(version)
	if match == nil {
		return nil
	}
	k := apkNumbers(match[1])
	if letter := match[2]; letter != "" {
		k = append(k, part{rank: apkLetter, text: letter})
	}
	if number := match[3]; number != "" {
		k = append(k, numberPart(apkNumber, number))
	}
	for _, suffix := range apkSuffix.FindAllStringSubmatch(match[4], -1) {
		name, known := apkSuffixPart(suffix[1])
		if !known {
			return nil
		}
		k = append(k, name)
		if number := suffix[2]; number != "" {
			k = append(k, numberPart(apkSuffixNumber, number))
		}
	}
	if hash := match[5]; hash != "" {
		k = append(k, part{rank: apkCommit, text: hash})
	}
	if revision := match[6]; revision != "" {
		k = append(k, numberPart(apkRevision, revision))
	}
	return k
}

func apkNumbers(dotted string) key {
	var k key
	for i, number := range strings.Split(dotted, ".") {
		if i > 0 && number[0] == '0' {
			k = append(k, part{rank: apkFraction, text: number})
		} else {
			k = append(k, numberPart(apkNumber, number))
		}
	}
	return k
}

func apkSuffixPart(name string) (p part, known bool) {
	if i := slices.Index(apkEarlySuffixes, name); i >= 0 {
		return numberPart(apkEarlySuffix, strconv.Itoa(i)), true
	}
	if i := slices.Index(apkLateSuffixes, name); i >= 0 {
		return numberPart(apkLateSuffix, strconv.Itoa(i)), true
	}
	return part{}, false
}
