package formats

import (
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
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
		var base Finding
		base.setPackage(id, id, "")
		for _, advisories := range groupAliases(p.Purls[id].Vulnerabilities) {
			r.Findings = append(r.Findings, base.withAdvisories(advisories))
		}
	}
	return lacking(nil, p.Purls == nil, "purls")
}
