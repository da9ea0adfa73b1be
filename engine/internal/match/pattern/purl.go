package pattern

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/vers"
)

// Purl is a package URL whose namespace, name and version are patterns.
type Purl struct {
	Type, Path string
	// Version is empty for any version.
	Version string
	// Qualifiers and Subpath are as they were written, after the ? and the #. They play no part in a Rule.
	Qualifiers, Subpath string
}

// ParsePurl decodes a purl pattern, and refuses one that nothing can fit.
func ParsePurl(text string) (Purl, error) {
	if len(text) < 4 || !strings.EqualFold(text[:4], "pkg:") {
		return Purl{}, errors.New(`a purl pattern starts with "pkg:", as in pkg:maven/org.example/*`)
	}
	rest := strings.TrimLeft(text[4:], "/")
	rest, subpath, _ := strings.Cut(rest, "#")
	rest, qualifiers, _ := strings.Cut(rest, "?")
	typ, path, _ := strings.Cut(rest, "/")
	if isWild(typ) {
		return Purl{}, errors.New("the type of a purl pattern is literal; write one pattern for each type")
	}
	path, version, err := cutVersion(path)
	if err != nil {
		return Purl{}, err
	}
	p := Purl{Type: strings.ToLower(typ), Path: path, Version: version, Qualifiers: qualifiers, Subpath: subpath}
	if err := p.checkSpelling(); err != nil {
		return p, err
	}
	if vers.IsSpeltAsRange(version) {
		return p, fmt.Errorf("a version range goes in its own field: {purl: %s, range: %q}",
			p.spelt(path, ""), vers.Respell(p.Type, version))
	}
	shape := path
	if p.Type == "maven" && strings.Contains(path, "**") {
		shape = "any/" + path
	}
	if _, err := purl.New(typ, shape, version); err != nil {
		if p.Type == "maven" && path != "" && !strings.Contains(path, "/") {
			return p, fmt.Errorf("a maven pattern needs a group and a name; did you mean %q?", p.mavenMeaning())
		}
		return p, err
	}
	return p, nil
}

// mavenMeaning takes a lone segment for a group if it has a dot, and else for a name.
func (p Purl) mavenMeaning() string {
	if strings.Contains(p.Path, ".") {
		return p.spelt(p.Path+"/*", p.Version)
	}
	return p.spelt("*/"+p.Path, p.Version)
}

func cutVersion(text string) (path, version string, err error) {
	path = text
	// An @ that starts a segment is an npm scope.
	if i := strings.LastIndexByte(text, '@'); i > 0 && text[i-1] != '/' {
		if path, version = text[:i], text[i+1:]; version == "" {
			return "", "", errors.New("nothing follows the @; leave it out to mean any version")
		}
	}
	path, pathErr := url.PathUnescape(path)
	version, versionErr := url.PathUnescape(version)
	if err := errors.Join(pathErr, versionErr); err != nil {
		return "", "", err
	}
	if strings.TrimSpace(path) != path || strings.TrimSpace(version) != version {
		return "", "", errors.New("a name or version starts or ends with a space")
	}
	if version == "*" || version == "**" {
		version = ""
	}
	return path, version, nil
}

// Key is the pattern over purl.Purl.Key.
func (p Purl) Key() string { return purl.Fold(p.Type, p.Path) }

// Spellings returns plain patterns over the spelled-out purls that p matches.
func (p Purl) Spellings() []string {
	name := "pkg:" + p.Type + "/" + purl.Escape(purl.Normalize(p.Type, p.Path), "/:*")
	if p.Version != "" {
		return []string{name + "@" + purl.Escape(p.Version, ":*")}
	}
	return []string{name, name + "@*"}
}

// Rule is one purl pattern as Rego reads it.
type Rule struct {
	Text    string   `json:"text"`
	Type    string   `json:"type"`
	Key     Matcher  `json:"key"`
	Version *Matcher `json:"version,omitempty"`
	// Range names the entry of an attestation's `ranges` that holds the comparisons.
	Range string `json:"range,omitempty"`
	// Hint is text that a purl which does not parse must hold to be a possible match.
	Hint string `json:"hint"`

	key string
}

// Rule compiles the pattern. Its range, if any, is in the form "vers:maven/>=1|<2".
func (p Purl) Rule(text, versionRange string) Rule {
	rule := Rule{Text: text, Type: p.Type, Key: Compile(p.Key()), Range: versionRange, Hint: p.hint(), key: p.Key()}
	if p.Version != "" {
		spellings := []string{p.Version}
		if p.Type == "golang" || p.Type == "composer" {
			// Producers disagree on the leading v.
			bare := strings.TrimPrefix(p.Version, "v")
			spellings = []string{bare, "v" + bare}
		}
		version := Compile(spellings...)
		rule.Version = &version
	}
	return rule
}

// hint is the longest literal piece of the last segment that has one.
func (p Purl) hint() string {
	for _, segment := range slices.Backward(strings.Split(p.Key(), "/")[1:]) {
		longest := slices.MaxFunc(strings.Split(segment, "*"), func(a, b string) int { return len(a) - len(b) })
		if longest != "" {
			return longest
		}
	}
	return ""
}
