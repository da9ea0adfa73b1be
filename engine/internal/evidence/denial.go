package evidence

import (
	"errors"
	"fmt"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/vers"
)

// Denial is one entry of a deny list, for a search. It gives no verdict.
type Denial struct {
	pattern.Purl
	// Doubts say why it may fit less than it seems to.
	Doubts []string

	hint     string
	versions versionRange
}

// ParseDenial reads a purl pattern, and a range that may be empty.
func ParseDenial(text, versionRange string) (Denial, error) {
	p, err := pattern.ParsePurl(text)
	if err == nil {
		err = p.CheckPackage()
	}
	if err != nil {
		return Denial{}, fmt.Errorf("bad purl pattern %.200q: %w", text, err)
	}
	if p.Version != "" && versionRange != "" {
		return Denial{}, errors.New("give a version in the purl or a range, not both")
	}
	rule := p.Rule(text, "")
	d := Denial{Purl: p, hint: rule.Hint}
	d.versions.Range = bundle.Range{Type: p.Type, Key: rule.Key, Version: p.Version, Range: versionRange}
	d.versions.matchesKey = rule.Key.Func()
	if p.Version != "" || versionRange != "" {
		ranges, err := parseRanges([]bundle.Range{d.versions.Range})
		if err != nil {
			return Denial{}, fmt.Errorf("bad range %.200q: %w", versionRange, err)
		}
		d.versions = ranges[0]
	}
	d.noteDoubts(text)
	return d, nil
}

func (d *Denial) noteDoubts(text string) {
	if doubt := d.TypeDoubt(); doubt != "" {
		d.Doubts = append(d.Doubts, doubt)
	}
	if doubt := d.Doubt(); doubt != "" {
		d.Doubts = append(d.Doubts, fmt.Sprintf("%q may fit nothing: %s", text, doubt))
	}
	if why := d.Narrowness(d.versions.matchesKey); why != "" {
		d.Doubts = append(d.Doubts, fmt.Sprintf("%q fits less than it seems to: %s", text, why))
	}
	if doubt := d.versions.parsed.Doubt(); doubt != "" {
		d.Doubts = append(d.Doubts, "in this range, "+doubt)
	}
}

// Fits reports whether the entry denies a mention, or may.
func (d Denial) Fits(m Mention) bool {
	if m.Own && d.versions.Key.Regex != "" {
		return false
	}
	fitsKey := d.versions.matchesKey
	switch m.Kind {
	case MentionPackage:
		return fitsKey(m.Name) && d.fitsVersion(m.Version, m.Loose)
	case MentionCoordinates:
		fits := fitsKey(d.Type+"/"+m.Name) || fitsKey(d.Type+"/@"+m.Name)
		return fits && d.fitsVersion(m.Version, vers.IsLoose(d.Type, m.Version))
	}
	return m.Kind == MentionBadPurl && (m.Type == "" || m.Type == d.Type) && strings.Contains(m.Name, d.hint)
}

func (d Denial) fitsVersion(version string, loose bool) bool {
	if d.Version == "" && d.versions.Range.Range == "" {
		return true
	}
	inside, known := d.versions.holds(version, loose)
	return inside || !known
}
