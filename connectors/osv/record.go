package osv

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
)

// record is an advisory in the OSV schema.
type record struct {
	ID        string            `json:"id"`
	Summary   string            `json:"summary"`
	Withdrawn string            `json:"withdrawn"`
	Aliases   []string          `json:"aliases"`
	Upstream  []string          `json:"upstream"`
	Severity  []attest.Severity `json:"severity"`
	Specific  specific          `json:"database_specific"`
	Affected  []struct {
		Package  packageName       `json:"package"`
		Severity []attest.Severity `json:"severity"`
		Specific specific          `json:"ecosystem_specific"`
		Ranges   []struct {
			Type   string `json:"type"`
			Events []struct {
				Fixed string `json:"fixed"`
			} `json:"events"`
		} `json:"ranges"`
	} `json:"affected"`
}

// specific is a block that each database fills as it likes, so a field of another type is not an error.
type specific struct {
	rating     string
	weaknesses []string
}

func (s *specific) UnmarshalJSON(data []byte) error {
	var fields struct {
		Severity string   `json:"severity"`
		CWEs     []string `json:"cwe_ids"`
	}
	_ = json.Unmarshal(data, &fields)
	*s = specific{fields.Severity, fields.CWEs}
	return nil
}

// advisory is what the record says of one package.
func (r record) advisory(name packageName) attest.Advisory {
	a := attest.Advisory{ID: r.ID, Summary: r.Summary, Aliases: slices.Clone(r.Aliases), Rating: r.Specific.rating}
	// A distribution's record of one CVE is that CVE; one that bundles several is none of them.
	if len(r.Upstream) == 1 {
		a.Aliases = append(a.Aliases, r.Upstream[0])
	}
	const embeddedMaliciousCode = "CWE-506"
	a.Malicious = slices.Contains(r.Specific.weaknesses, embeddedMaliciousCode) ||
		slices.ContainsFunc(append([]string{r.ID}, r.Aliases...), func(id string) bool { return strings.HasPrefix(id, "MAL-") })
	severities := slices.Clone(r.Severity)
	for _, affected := range r.Affected {
		if !affected.Package.same(name) {
			continue
		}
		if severities = append(severities, affected.Severity...); a.Rating == "" {
			a.Rating = affected.Specific.rating
		}
		for _, span := range affected.Ranges {
			for _, event := range span.Events {
				if event.Fixed != "" && span.Type != "GIT" {
					a.FixedVersions = append(a.FixedVersions, event.Fixed)
				}
			}
		}
	}
	for _, severity := range severities {
		if strings.HasPrefix(severity.Type, "CVSS") {
			a.Severity = append(a.Severity, severity)
		} else if a.Rating == "" {
			a.Rating = severity.Score // Ubuntu's is a word
		}
	}
	return a
}

func (p packageName) same(other packageName) bool {
	if p.Ecosystem == "PyPI" {
		p.Name = pypiSeparators.ReplaceAllString(p.Name, "-")
	}
	return p.Ecosystem == other.Ecosystem && strings.EqualFold(p.Name, other.Name)
}
