// Package osvrecord reads advisories in the OSV schema, which the OSV service and some scanners' reports share.
package osvrecord

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
)

// Record is an advisory in the OSV schema.
type Record struct {
	ID        string     `json:"id"`
	Summary   string     `json:"summary"`
	Withdrawn string     `json:"withdrawn"`
	Aliases   []string   `json:"aliases"`
	Upstream  []string   `json:"upstream"`
	Severity  severities `json:"severity"`
	Specific  specific   `json:"database_specific"`
	Affected  []struct {
		Package  Package           `json:"package"`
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

// severities is the schema's list, or the one word that some private databases write in its place.
type severities struct {
	scores []attest.Severity
	word   string
}

func (s *severities) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte(`"`)) {
		return json.Unmarshal(data, &s.word)
	}
	return json.Unmarshal(data, &s.scores)
}

// specific is a block that each database fills as it likes, so a field of another type is not an error.
type specific struct {
	rating     string
	weaknesses []string
}

func (s *specific) UnmarshalJSON(data []byte) error {
	var fields struct {
		Severity string   `json:"severity"`
		Ubuntu   string   `json:"ubuntu_priority"`
		Debian   string   `json:"urgency"`
		CWEs     []string `json:"cwe_ids"`
	}
	_ = json.Unmarshal(data, &fields)
	*s = specific{rating: cmp.Or(fields.Severity, fields.Ubuntu), weaknesses: fields.CWEs}
	// Debian's other urgencies say how soon it will act, and not how severe the fault is.
	if fields.Debian == "unimportant" {
		s.rating = fields.Debian
	}
	return nil
}

// Advisory is what the record says of one package.
func (r Record) Advisory(name Package) attest.Advisory {
	a := attest.Advisory{ID: r.ID, Summary: r.Summary, Aliases: slices.Clone(r.Aliases)}
	a.Rating = cmp.Or(r.Specific.rating, r.Severity.word)
	// A distribution's record of one CVE is that CVE; one that bundles several is none of them.
	if faults := r.faults(); len(faults) == 1 {
		a.Aliases = append(a.Aliases, faults[0])
	}
	const embeddedMaliciousCode = "CWE-506"
	a.Malicious = slices.Contains(r.Specific.weaknesses, embeddedMaliciousCode) ||
		slices.ContainsFunc(append([]string{r.ID}, r.Aliases...), func(id string) bool { return strings.HasPrefix(id, "MAL-") })
	scores := slices.Clone(r.Severity.scores)
	var ratings []string
	for _, affected := range r.Affected {
		if !affected.Package.answers(name) {
			continue
		}
		scores = append(scores, affected.Severity...)
		ratings = append(ratings, affected.Specific.rating)
		for _, span := range affected.Ranges {
			for _, event := range span.Events {
				if event.Fixed != "" && span.Type != "GIT" {
					a.FixedVersions = append(a.FixedVersions, event.Fixed)
				}
			}
		}
	}
	// What is unimportant in one release may not be in another.
	if slices.ContainsFunc(ratings, func(rating string) bool { return !isDismissal(rating) }) {
		ratings = slices.DeleteFunc(ratings, isDismissal)
	}
	a.Rating = cmp.Or(a.Rating, cmp.Or(ratings...))
	for _, severity := range scores {
		if strings.HasPrefix(severity.Type, "CVSS") {
			a.Severity = append(a.Severity, severity)
		} else if a.Rating == "" {
			a.Rating = severity.Score // Ubuntu's is a word
		}
	}
	return a
}

func isDismissal(rating string) bool { return rating == "unimportant" || rating == "negligible" }

// Nearest returns the package to ask the record about. A scanner may spell the distribution's release otherwise, and every
// release then stands for it.
func (r Record) Nearest(p Package) (nearest Package, isExact bool) {
	for _, affected := range r.Affected {
		if affected.Package.answers(p) {
			return p, true
		}
	}
	return p.withoutRelease(), false
}
