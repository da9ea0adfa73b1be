package policy

import (
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/text"
)

type licensesSpec struct {
	leaf
	strategy
	scopes
	Licenses  []string          `json:"licenses" spec:"required" doc:"SPDX licence ids, as patterns."`
	Unknown   string            `json:"unknown,omitempty" enum:"deny,allow" doc:"For a licence that is missing or cannot be read."`
	Several   string            `json:"severalLicenses,omitempty" enum:"all,any" doc:"Whether all the licences that a component lists apply, or any one."`
	Overrides []licenseOverride `json:"overrides,omitempty" empty:"no licence is overridden" doc:"The licences of packages whose SBOM entries are wrong or silent."`
}

type licenseOverride struct {
	Purl    string `json:"purl" spec:"required" doc:"A purl pattern."`
	License string `json:"license" spec:"required" doc:"An SPDX expression."`
	Reason  string `json:"reason" spec:"required,prose"`
}

type licensesData struct {
	coverage
	Strategy string          `json:"strategy"`
	Licenses pattern.Matcher `json:"licenses"`
	// References holds the entries for LicenseRefs, the only wildcards that admit what SPDX does not list.
	References   pattern.Matcher `json:"references"`
	AllowUnknown bool            `json:"allowUnknown"`
	AnyOfSeveral bool            `json:"anyOfSeveral,omitzero"`
	Overrides    []overrideData  `json:"overrides,omitempty"`
}

type overrideData struct {
	Note licenseOverride `json:"note"`
	Rule pattern.Rule    `json:"rule"`
	// Group and Name are the package's place in an index, if the pattern has no wildcard there.
	Group        string           `json:"group,omitempty"`
	Name         string           `json:"name,omitempty"`
	Alternatives [][]license.Term `json:"alternatives"`
}

func (s *licensesSpec) compile(d *document) {
	var patterns []string
	for i := range d.patterns(s.Licenses) {
		patterns = append(patterns, s.spellings(d, &s.Licenses[i])...)
	}
	listed := pattern.Compile(patterns...)
	if s.Strategy == noneMatch {
		s.warnOfLaterVersions(d, listed.Func())
	}
	references := slices.DeleteFunc(slices.Clone(patterns), func(p string) bool { return !isLicenseRef(p) })
	data := licensesData{
		coverage:     s.coverage(s.scopes),
		Strategy:     s.Strategy,
		Licenses:     listed,
		References:   pattern.Compile(references...),
		AllowUnknown: s.Unknown == "allow" || s.Unknown == "" && s.Strategy == noneMatch,
		AnyOfSeveral: s.Several == "any",
	}
	for i := range s.Overrides {
		data.Overrides = append(data.Overrides, s.Overrides[i].compile(d))
	}
	s.add(d, check{
		kind: "licenses", spec: data, types: sbomTypes, role: formats.RoleSBOM, counts: true, required: true,
		remedy: "Replace these packages, or have their licences approved.",
	})
}

func isLicenseRef(text string) bool {
	lowered := strings.ToLower(text)
	return strings.HasPrefix(lowered, "licenseref-") || strings.HasPrefix(lowered, "documentref-")
}

// spellings returns the patterns that an entry of the list stands for.
func (s *licensesSpec) spellings(d *document, written *string) []string {
	if upper := strings.ToUpper(*written); strings.Contains(upper, " OR ") || strings.Contains(upper, " AND ") {
		d.Errorf(written, "%q is an expression; list each licence by itself", *written)
	}
	id, exception, hasException := strings.Cut(*written, " WITH ")
	s.warnOfUnlisted(d, written, id)
	if hasException && !strings.Contains(exception, "*") && !license.IsException(exception) {
		d.Warnf(written, "%q is not an SPDX exception, so it matches only that very text%s",
			exception, text.Suggest(exception, license.Exceptions()))
	}
	ids := []string{id, license.CurrentID(id)}
	if s.Strategy == noneMatch {
		// Whoever denies the deprecated GPL-3.0 means both of the ids that replaced it.
		ids = append(ids, license.CurrentID(id+"+"))
	}
	if s.Strategy == noneMatch && license.IsID(id) && !isLicenseRef(id) {
		ids = append(ids, asEvidenceReads(id)...)
	}
	if hasException {
		for i := range ids {
			ids[i] += " WITH " + exception
		}
	}
	return ids
}

// asEvidenceReads spells an id as it is read from an SBOM, where a deprecated one becomes its successor and a + goes.
func asEvidenceReads(id string) (spellings []string) {
	for _, term := range slices.Concat(license.Parse(id, nil)...) {
		if term.Exception == "" {
			spellings = append(spellings, term.ID)
		} else {
			spellings = append(spellings, term.ID+" WITH "+term.Exception)
		}
	}
	return spellings
}

func (o *licenseOverride) compile(d *document) overrideData {
	data := overrideData{Note: *o, Alternatives: license.Parse(o.License, nil)}
	for _, terms := range data.Alternatives {
		for i := range terms {
			// The policy's author knows what their own LicenseRef means.
			terms[i].Known = terms[i].Known || isLicenseRef(terms[i].ID)
		}
	}
	for _, term := range slices.Concat(data.Alternatives...) {
		if !term.Known {
			d.Errorf(
				&o.License,
				"%q is not an SPDX licence; write an id such as Apache-2.0, or LicenseRef-NAME for one of your own",
				term.ID,
			)
		}
	}
	p, ok := d.packagePattern(&o.Purl)
	if !ok {
		return data
	}
	data.Rule = p.Rule(o.Purl, "")
	if !strings.Contains(p.Key(), "*") {
		data.Group, data.Name = purl.Split(p.Key())
	}
	return data
}
