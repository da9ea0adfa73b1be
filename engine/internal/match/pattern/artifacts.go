package pattern

import (
	"fmt"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// Artifacts selects artifacts by a purl pattern, for a question about several.
type Artifacts struct {
	// Key is set if the pattern fits only packages with that key.
	Key string

	fitsKey, fitsVersion func(string) bool
}

// ParseArtifacts takes the empty text to fit all.
func ParseArtifacts(text string) (Artifacts, error) {
	var a Artifacts
	if text == "" {
		return a, nil
	}
	p, err := ParsePurl(text)
	if err != nil {
		return a, fmt.Errorf("bad purl pattern %.200q: %w", text, err)
	}
	rule := p.Rule(text, "")
	a.fitsKey = rule.Key.Func()
	if rule.Version != nil {
		a.fitsVersion = rule.Version.Func()
	}
	if !isWild(p.Key()) {
		a.Key = p.Key()
	}
	return a, nil
}

// FitsPackage reports whether some version of a package may fit.
func (a Artifacts) FitsPackage(typ, namespace, name string) bool {
	return a.fitsKey == nil || a.fitsKey(purl.Purl{Type: typ, Namespace: namespace, Name: name}.Key())
}

// HasVersion reports whether some versions do not fit.
func (a Artifacts) HasVersion() bool { return a.fitsVersion != nil }

// FitsVersion reports whether a version of such a package does.
func (a Artifacts) FitsVersion(version string) bool {
	return a.fitsVersion == nil || a.fitsVersion(version)
}
