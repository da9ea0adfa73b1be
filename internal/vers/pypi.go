package vers

import (
	"regexp"
	"strings"
)

// What may follow the release numbers under PEP 440, lowest first.
const (
	pypiDev = iota - 4
	pypiAlpha
	pypiBeta
	pypiRC
	_ // the end
	pypiLocalWord
	pypiLocalNumber
	pypiPost
	pypiNumber
)

var pypiVersion = regexp.MustCompile(`^v?(?:(?P<epoch>\d+)!)?(?P<release>\d+(?:\.\d+)*)` +
	`(?:[._-]?(?P<phase>alpha|a|beta|b|preview|pre|rc|c)[._-]?(?P<pre>\d*))?` +
	`(?P<post>-\d+|[._-]?(?:post|rev|r)[._-]?\d*)?` +
	`(?P<dev>[._-]?dev[._-]?\d*)?` +
	`(?:\+(?P<local>[a-z\d]+(?:[._-][a-z\d]+)*))?$`)

// pep440 is a Python version in normal form. An absent part is empty.
type pep440 struct {
	epoch   string
	release []string
	phase   string // a, b or rc
	pre     string
	post    string
	dev     string
	local   []string
}

func parsePEP440(version string) (v pep440, ok bool) {
	match := pypiVersion.FindStringSubmatch(strings.ToLower(version))
	if match == nil {
		return v, false
	}
	group := func(name string) string { return match[pypiVersion.SubexpIndex(name)] }
	v.epoch = strings.TrimLeft(group("epoch"), "0")
	for number := range strings.SplitSeq(group("release"), ".") {
		v.release = append(v.release, plainNumber(number))
	}
	if phase := group("phase"); phase != "" {
		v.phase = pypiPhase(phase)
		v.pre = plainNumber(group("pre"))
	}
	if post := group("post"); post != "" {
		v.post = plainNumber(digitRun.FindString(post))
	}
	if dev := group("dev"); dev != "" {
		v.dev = plainNumber(digitRun.FindString(dev))
	}
	v.local = strings.FieldsFunc(group("local"), func(r rune) bool { return strings.ContainsRune("._-", r) })
	return v, true
}

func pypiPhase(spelling string) string {
	switch spelling {
	case "alpha", "a":
		return "a"
	case "beta", "b":
		return "b"
	}
	return "rc"
}

func pypiKey(version string) key {
	v, ok := parsePEP440(version)
	if !ok {
		return nil
	}
	k := key{numberPart(pypiNumber, v.epoch)}
	for _, number := range v.release {
		k = append(k, numberPart(pypiNumber, number))
	}
	for len(k) > 1 && k[len(k)-1].number == "" { // 1.0.0 is 1.
		k = k[:len(k)-1]
	}
	switch v.phase {
	case "a":
		k = append(k, numberPart(pypiAlpha, v.pre))
	case "b":
		k = append(k, numberPart(pypiBeta, v.pre))
	case "rc":
		k = append(k, numberPart(pypiRC, v.pre))
	}
	if v.post != "" {
		k = append(k, numberPart(pypiPost, v.post))
	}
	if v.dev != "" {
		k = append(k, numberPart(pypiDev, v.dev))
	}
	for _, segment := range v.local {
		if isNumber(segment) {
			k = append(k, numberPart(pypiLocalNumber, segment))
		} else {
			k = append(k, part{rank: pypiLocalWord, text: segment})
		}
	}
	return k
}

// pypiPublic spells a version as PyPI shows it: in normal form, and with no local part.
func pypiPublic(version string) string {
	v, ok := parsePEP440(version)
	if !ok {
		return version
	}
	public := strings.Join(v.release, ".") + v.phase + v.pre
	if v.epoch != "" {
		public = v.epoch + "!" + public
	}
	if v.post != "" {
		public += ".post" + v.post
	}
	if v.dev != "" {
		public += ".dev" + v.dev
	}
	return public
}
