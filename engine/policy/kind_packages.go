package policy

import (
	"cmp"
	"net/url"
	"slices"

	"strings"

	"github.com/package-url/packageurl-go"

	"github.com/provgate/provgate/engine/attest"

	"github.com/provgate/provgate/engine/internal/bundle"
	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/pattern"
	"github.com/provgate/provgate/engine/internal/text"
	"github.com/provgate/provgate/engine/internal/vers"
)

var (
	sbomTypes    = []string{facts.TypeCycloneDX, facts.TypeSPDX}
	packageTypes = []string{facts.TypeCycloneDX, facts.TypeSPDX, attest.TypeDependencies}
)

type packageURLSpec struct {
	leaf
	strategy
	Purls []purlEntry `json:"purls" spec:"required" doc:"Purl patterns, such as pkg:maven/org.example/*."`
}

type purlEntry struct {
	Purl  string `json:"purl" spec:"required"`
	Range string `json:"range,omitempty" doc:"vers constraints, such as >=2.0|<2.17.1."`
}

func (e *purlEntry) Shorthand() *string { return &e.Purl }

func (e purlEntry) MarshalJSON() ([]byte, error) {
	if e.Range == "" {
		return text.Marshal(e.Purl)
	}
	type plain purlEntry
	return text.Marshal(plain(e))
}

// hasOtherSpellings is true of a release that its registry also knows as, say, v1.2.0 or 1.2.
func hasOtherSpellings(p pattern.Purl) bool {
	_, ordered := vers.Compare(p.Type, p.Version, p.Version)
	return ordered && !vers.IsLoose(p.Type, p.Version) && slices.Contains([]string{"npm", "nuget", "pypi"}, p.Type)
}

func (s *packageURLSpec) compile(d *document) {
	var rules []pattern.Rule
	for i := range s.Purls {
		entry := &s.Purls[i]
		p, ok := d.purlPattern(&entry.Purl)
		switch {
		case !ok:
		case entry.Range != "" && p.Version != "":
			d.Errorf(&entry.Range, "give a version in the purl or a range, not both")
		case entry.Range == "" && (s.Strategy != noneMatch || !hasOtherSpellings(p)):
			rules = append(rules, p.Rule(entry.Purl, ""))
		default:
			parsed, err := vers.Parse(p.Type, cmp.Or(entry.Range, url.PathEscape(p.Version)))
			if err != nil {
				d.Errorf(&entry.Range, "bad range: %v", err)
			}
			rule := p.Rule(entry.Purl, parsed.String())
			rules, d.needs.Ranges = append(rules, rule), append(d.needs.Ranges, bundle.Range{Key: rule.Key, Type: p.Type, Range: rule.Range})
		}
	}
	s.add(d, check{
		kind: "package_url", types: packageTypes, remedy: "Remove, replace or upgrade these packages.",
		spec: struct {
			Strategy string        `json:"strategy"`
			Index    pattern.Index `json:"index"`
		}{s.Strategy, pattern.NewIndex(rules)},
	})
}

func (d *document) purlPattern(written *string) (pattern.Purl, bool) {
	p, err := pattern.ParsePurl(*written)
	if err != nil {
		d.Errorf(written, "bad purl pattern %q: %v", *written, err)
	} else if _, known := packageurl.KnownTypes[p.Type]; !known {
		d.warnf(written, "%q is not a registered purl type, so this may match nothing", p.Type)
	}
	return p, err == nil
}

type licensesSpec struct {
	leaf
	strategy
	Licenses []string `json:"licenses" spec:"required" doc:"SPDX licence ids, as patterns."`
	Unknown  string   `json:"unknown,omitempty" enum:"deny,allow" doc:"For a licence that is missing or not an SPDX id."`
}

func (s *licensesSpec) compile(d *document) {
	var patterns []string
	for _, written := range d.patterns(s.Licenses) {
		if upper := strings.ToUpper(written); strings.Contains(upper, " OR ") || strings.Contains(upper, " AND ") {
			d.Errorf(&s.Licenses, "%q is an expression; list each licence by itself", written)
		}
		id, exception, hasException := strings.Cut(written, " WITH ")
		if !facts.IsLicenseID(id) && !strings.Contains(id, "*") {
			d.warnf(&s.Licenses, "%q is not an SPDX id, such as GPL-3.0-only or Apache-2.0, so it matches only that very text", id)
		}
		ids := []string{id, facts.CurrentLicenseID(id)}
		if s.Strategy == noneMatch {
			// Whoever denies the deprecated GPL-3.0 means both of the ids that replaced it.
			ids = append(ids, facts.CurrentLicenseID(id+"+"))
		}
		for _, id := range ids {
			if hasException {
				id += " WITH " + exception
			}
			patterns = append(patterns, id)
		}
	}
	s.add(d, check{
		kind: "licenses", types: sbomTypes, required: true, remedy: "Replace these packages, or have their licences approved.",
		spec: struct {
			Strategy     string          `json:"strategy"`
			Licenses     pattern.Matcher `json:"licenses"`
			AllowUnknown bool            `json:"allowUnknown"`
		}{s.Strategy, pattern.Compile(patterns...), s.Unknown == "allow" || s.Unknown == "" && s.Strategy == noneMatch},
	})
}
