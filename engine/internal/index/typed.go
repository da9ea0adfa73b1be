package index

import (
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/provgate/provgate/engine/attest"
)

// typed is what someone wrote in the search box, taken apart.
type typed struct {
	// part is of a name, in lower case.
	part string
	// At most one of these followed it.
	version, versionRange string
}

var (
	// These have the name, and then the version.
	versionSpellings = []*regexp.Regexp{
		regexp.MustCompile(`^(.+?)-(\d.*)\.(?:jar|war|tgz|tar\.gz)$`),
		regexp.MustCompile(`^(.*[^/])@([^/]+)$`),
		regexp.MustCompile(`^(.+?)(?:\s*==\s*|:|\s+)(v?\d[^:/\s]*)$`),
	}
	withRange = regexp.MustCompile(`^(.+?)\s*([<>].*\d.*)$`)
)

func readTyped(text string) typed {
	text = strings.Trim(text, " \"'`")
	if strings.HasPrefix(strings.ToLower(text), "pkg:") {
		text, _, _ = strings.Cut(text[len("pkg:"):], "?")
		if plain, err := url.PathUnescape(text); err == nil {
			text = plain
		}
	}
	if match := withRange.FindStringSubmatch(text); match != nil {
		return typed{part: strings.ToLower(match[1]), versionRange: match[2]}
	}
	for _, spelling := range versionSpellings {
		if match := spelling.FindStringSubmatch(text); match != nil {
			return typed{part: strings.ToLower(match[1]), version: match[2]}
		}
	}
	return typed{part: strings.ToLower(text)}
}

var pypiSeparators = strings.NewReplacer("_", "-", ".", "-")

// fits reports whether it names an artifact, and the start of its version.
func (t typed) fits(a attest.Artifact) bool {
	p := a.Package
	part := t.part
	switch p.Type {
	case "pypi":
		part = pypiSeparators.Replace(part)
	case "oci":
		part = path.Base(part) // Its registry is no part of its name.
	}
	isNamed := part != "" && strings.Contains(strings.ToLower(p.Namespace+"/"+p.Name), strings.Replace(part, ":", "/", 1))
	return isNamed && t.versionRange == "" && strings.HasPrefix(strings.ToLower(a.Version), t.version)
}
