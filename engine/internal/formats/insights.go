package formats

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/vers"
)

// Insights is the dependency insights predicate.
type Insights struct {
	ForAttestationURI  string                    `json:"forAttestationUri"`
	ForAttestationURIs []string                  `json:"forAttestationUris"`
	SourcedFromURN     string                    `json:"sourcedFromUrn"`
	VerifiedTime       string                    `json:"verifiedTime"`
	Purls              map[string]PackageInsight `json:"purls"`
	// Unchecked lists the packages that could not be asked about.
	Unchecked []string `json:"unchecked"`
	// AskedAs lists the packages whose qualifiers or subpath shaped the question, with those.
	AskedAs []string `json:"askedAs,omitempty"`
}

// PackageInsight is what was known about one package.
type PackageInsight struct {
	Versions struct {
		Current struct {
			Version string `json:"version"`
		} `json:"current"`
	} `json:"versions"`
	Vulnerabilities []attest.Advisory `json:"vulnerabilities"`
}

func readInsights(r *Reading, predicate []byte) error {
	var p Insights
	if err := jsonx.Unmarshal(predicate, &p); err != nil {
		return err
	}
	r.Time, r.SourcedFrom, r.AskedAs = parseTime(p.VerifiedTime), p.SourcedFromURN, p.AskedAs
	r.Findings, r.Unchecked = []Finding{}, append([]string{}, p.Unchecked...)
	r.Checked = slices.AppendSeq([]string{}, maps.Keys(p.Purls))
	slices.Sort(r.Checked)
	for _, id := range r.Checked {
		for _, advisories := range groupAliases(p.Purls[id].Vulnerabilities) {
			r.Findings = append(r.Findings, findingOf(id, advisories))
		}
	}
	return lacking(nil, p.Purls == nil, "purls")
}

func names(advisories ...attest.Advisory) []string {
	var all []string
	for _, a := range advisories {
		all = append(append(all, a.ID), a.Aliases...)
	}
	return all
}

// groupAliases joins advisories that share a name, directly or through others.
func groupAliases(advisories []attest.Advisory) [][]attest.Advisory {
	var groups [][]attest.Advisory
	for _, advisory := range advisories {
		joined, own := []attest.Advisory{advisory}, names(advisory)
		groups = slices.DeleteFunc(groups, func(group []attest.Advisory) bool {
			shared := slices.ContainsFunc(names(group...), func(name string) bool { return slices.Contains(own, name) })
			if shared {
				joined = append(joined, group...)
			}
			return shared
		})
		groups = append(groups, joined)
	}
	return groups
}

func findingOf(id string, advisories []attest.Advisory) Finding {
	slices.SortFunc(advisories, func(a, b attest.Advisory) int { return cmp.Compare(a.ID, b.ID) })
	f := Finding{ID: advisories[0].ID}
	f.setPackage(id, id, "")
	f.Aliases = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(names(advisories...)))), func(name string) bool { return name == f.ID })
	var fixes []string
	var rated rating
	for _, a := range advisories {
		rated.addWord(a.Rating)
		for _, severity := range a.Severity {
			rated.addScoreText(severity.Score, severity.Type)
		}
		fixes = append(fixes, a.FixedVersions...)
	}
	f.rate(rated)
	f.FixedVersions = laterVersions(f.Identity, fixes)
	f.Fixable = new(len(f.FixedVersions) > 0)
	for _, a := range advisories {
		if a.Malicious {
			// Removing the package is the fix, so onlyFixable must not excuse it.
			f.Severity, f.CVSS, f.Fixable = "critical", new(10.0), new(true)
		}
	}
	return f
}

// laterVersions drops the fixes of older release lines, and puts the nearest fix first.
func laterVersions(p Identity, versions []string) []string {
	typ, _, _ := strings.Cut(p.Key, "/")
	versions = slices.DeleteFunc(versions, func(version string) bool {
		order, ok := vers.Compare(typ, version, p.Version)
		// A distribution's fix is a version of the source package, which may be numbered otherwise.
		return ok && order <= 0 && typ != "deb" && typ != "apk"
	})
	slices.SortFunc(versions, func(a, b string) int {
		order, _ := vers.Compare(typ, a, b)
		return cmp.Or(order, cmp.Compare(a, b))
	})
	return slices.Compact(versions)
}
