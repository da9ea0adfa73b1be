// Package purl parses, spells and indexes package URLs.
package purl

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/package-url/packageurl-go"
)

// Purl is a decoded package URL.
type Purl struct {
	Type, Namespace, Name, Version string
	Qualifiers                     map[string]string
	Subpath                        string
}

// Parse decodes and normalises a package URL.
func Parse(text string) (Purl, error) {
	parsed, err := packageurl.FromString(strings.TrimSpace(text))
	if err != nil {
		return Purl{}, err
	}
	path := strings.TrimPrefix(parsed.Namespace+"/"+parsed.Name, "/")
	if parsed.Type == "golang" {
		path = restoreCase(path, text)
	}
	p, err := New(parsed.Type, path, parsed.Version)
	p.Subpath = parsed.Subpath
	if len(parsed.Qualifiers) > 0 {
		p.Qualifiers = parsed.Qualifiers.Map()
	}
	return p, err
}

// Go module paths are case-sensitive, and advisories are filed under the real spelling.
func restoreCase(lowered, original string) string {
	decoded, err := url.PathUnescape(original)
	if err != nil {
		return lowered
	}
	_, rest, _ := strings.Cut(decoded, "/")
	if len(rest) >= len(lowered) && strings.EqualFold(rest[:len(lowered)], lowered) {
		return rest[:len(lowered)]
	}
	return lowered
}

var typeSyntax = regexp.MustCompile(`^[a-z][a-z0-9.+-]*$`)

// New makes a purl from decoded parts. The path is split at its last slash wherever that
// came from, so an encoded slash cannot give a package a second identity.
func New(typ, path, version string) (Purl, error) {
	p := Purl{Type: strings.ToLower(typ), Version: version}
	if !typeSyntax.MatchString(p.Type) {
		return p, fmt.Errorf("%q is not a package type", typ)
	}
	if all := path + version; !utf8.ValidString(all) || strings.ContainsFunc(all, unicode.IsControl) {
		return p, errors.New("it holds a control character or is not UTF-8")
	}
	for segment := range strings.SplitSeq(path, "/") {
		if segment == "" || segment == "." || segment == ".." {
			return p, errors.New(`a segment of its name is empty, "." or ".."`)
		}
	}
	p.Namespace, p.Name = Split(path)
	switch {
	case p.Type == "maven" && p.Namespace == "":
		return p, errors.New("a maven package needs a namespace, its group id")
	case p.Type == "oci" && p.Namespace != "":
		return p, errors.New("an oci package has no namespace; put the registry path in the repository URL")
	}
	return p, nil
}

// Split cuts a path at its last slash.
func Split(path string) (parent, name string) {
	i := strings.LastIndexByte(path, '/')
	return path[:max(i, 0)], path[i+1:]
}

// Path is the namespace and the name, joined.
func (p Purl) Path() string {
	if p.Namespace == "" {
		return p.Name
	}
	return p.Namespace + "/" + p.Name
}

// String spells the purl without qualifiers or subpath. Signed statements hold this spelling, so it is
// not left to a library that may change it.
func (p Purl) String() string {
	s := "pkg:" + p.Type + "/" + Escape(p.Path(), "/:")
	if p.Version != "" {
		s += "@" + Escape(p.Version, ":")
	}
	return s
}

// Key is the type, namespace and name as patterns see them.
func (p Purl) Key() string { return Fold(p.Type, p.Path()) }

var pypiSeparators = regexp.MustCompile(`[-_.]+`)

// Fold makes equal every spelling of a path that a registry treats as one package.
func Fold(typ, path string) string {
	if typ == "pypi" {
		path = pypiSeparators.ReplaceAllString(path, "-")
	}
	return typ + "/" + strings.ToLower(path)
}

// Escape percent-encodes every byte but the unreserved ones and those in keep.
func Escape(s, keep string) string {
	var b strings.Builder
	b.Grow(len(s))
	for i := range len(s) {
		c := s[i]
		plain := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '.' || c == '_' || c == '~'
		if plain || strings.IndexByte(keep, c) >= 0 {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}

// Normalize applies the specification's case and separator rules to a path. Store keys are made
// from the result, so this table is part of the storage format and must not change.
func Normalize(typ, path string) string {
	switch typ {
	case "alpm", "apk", "bitbucket", "bitnami", "composer", "deb", "github", "golang", "hex", "oci", "pub":
		return strings.ToLower(path)
	case "pypi":
		return strings.ToLower(strings.ReplaceAll(path, "_", "-"))
	case "rpm", "qpkg":
		if namespace, name := Split(path); namespace != "" {
			return strings.ToLower(namespace) + "/" + name
		}
	}
	return path
}
