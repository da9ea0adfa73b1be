package facts

import (
	"slices"
	"strconv"
	"strings"

	gocvss30 "github.com/pandatix/go-cvss/30"
	gocvss31 "github.com/pandatix/go-cvss/31"
	gocvss40 "github.com/pandatix/go-cvss/40"

	"github.com/provgate/provgate/engine/internal/purl"
)

// Finding is one vulnerability in one package.
type Finding struct {
	ID      string   `json:"id"`
	Aliases []string `json:"aliases"`
	// Package is a purl if the report gives one, else a name and version, else empty.
	Package string `json:"package"`
	Identity
	// Severity is critical, high, medium, low, none or unknown.
	Severity      string   `json:"severity"`
	CVSS          *float64 `json:"cvss,omitzero"`
	FixedVersions []string `json:"fixedVersions"`
	// Fixable is absent when the report does not say.
	Fixable *bool `json:"fixable,omitzero"`
}

// Identity is a package as VEX statements and findings are compared: folded, and without the
// leading v on which producers disagree. Both are empty without a purl.
type Identity struct {
	Key     string `json:"key"`
	Version string `json:"version"`
}

// Identify returns the identity of a purl.
func Identify(p purl.Purl) Identity { return Identity{p.Key(), strings.TrimPrefix(p.Version, "v")} }

func (f *Finding) setPackage(text, name, version string) {
	f.Package = strings.TrimSuffix(name+"@"+version, "@")
	if parsed, err := purl.Parse(text); err == nil {
		f.Package, f.Identity = parsed.String(), Identify(parsed)
	}
}

var severities = []string{"unknown", "none", "low", "medium", "high", "critical"}

// rate raises the severity to a scanner's word for it.
func (f *Finding) rate(word string) {
	word = strings.ToLower(strings.TrimSpace(word))
	if synonym, ok := map[string]string{"moderate": "medium", "important": "high", "negligible": "none", "unimportant": "none"}[word]; ok {
		word = synonym
	}
	f.Severity = severities[max(0, slices.Index(severities, word), slices.Index(severities, f.Severity))]
}

// score keeps the highest of the scores that sources give. Zero means that a source gave none.
func (f *Finding) score(value float64) {
	if value > 0 && value <= 10 && (f.CVSS == nil || value > *f.CVSS) {
		f.CVSS = &value
	}
}

// scoreText takes a number, or a CVSS 3 or 4 vector.
func (f *Finding) scoreText(text string) {
	if value, err := strconv.ParseFloat(text, 64); err == nil {
		f.score(value)
	} else if v, err := gocvss31.ParseVector(text); err == nil {
		f.score(v.BaseScore())
	} else if v, err := gocvss30.ParseVector(text); err == nil {
		f.score(v.BaseScore())
	} else if v, err := gocvss40.ParseVector(text); err == nil {
		f.score(v.Score())
	}
}

// rateByScore fills in an unknown severity from CVSS's own scale.
func (f *Finding) rateByScore() {
	if f.rate(""); f.Severity == "unknown" {
		f.raiseToScore()
	}
}

func (f *Finding) raiseToScore() {
	for word, lowest := range map[string]float64{"low": 0, "medium": 4, "high": 7, "critical": 9} {
		if f.CVSS != nil && *f.CVSS >= lowest {
			f.rate(word)
		}
	}
}
