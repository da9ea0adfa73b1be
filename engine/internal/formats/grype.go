package formats

import (
	"cmp"
	"slices"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/jsonx"
)

func recogniseGrype(file File) ([]byte, error) {
	o := file.Object
	if !o.Has("matches", "descriptor") {
		return nil, nil
	}
	return wrapReport(
		file.Data,
		"pkg:github/anchore/grype",
		o.Text("descriptor", "version"),
		o.Text("descriptor", "timestamp"),
	)
}

func readGrype(r *Reading, result File) (bool, error) {
	if !result.Object.HasAnyCase("matches") {
		return false, nil
	}
	var report struct {
		grypeReport
		// Trivy's findings must not go unread beside these.
		SchemaVersion int `json:"SchemaVersion"`
	}
	err := jsonx.UnmarshalAnyCase(result.Data, &report)
	if err != nil || report.Matches == nil || report.SchemaVersion != 0 {
		return false, err
	}
	report.read(r)
	return true, nil
}

type grypeReport struct {
	Descriptor struct {
		Timestamp     string `json:"timestamp"`
		Configuration hint[struct {
			Exclude list[scalar] `json:"exclude"`
		}] `json:"configuration"`
	} `json:"descriptor"`
	Source struct {
		Type scalar `json:"type"`
		// Target is a path, or an object for an image.
		Target jsonx.Value `json:"target"`
	} `json:"source"`
	Distro  hint[named]  `json:"distro"`
	Matches []grypeMatch `json:"matches"`
	Ignored []grypeMatch `json:"ignoredMatches"`
	Alerts  []struct {
		Alerts []struct {
			Type     scalar `json:"type"`
			Metadata hint[struct {
				Name    scalar `json:"name"`
				Version scalar `json:"version"`
			}] `json:"metadata"`
		} `json:"alerts"`
	} `json:"alertsByPackage"`
}

type grypeImage struct {
	Input          scalar       `json:"userInput"`
	ID             scalar       `json:"imageID"`
	ManifestDigest scalar       `json:"manifestDigest"`
	RepoDigests    list[scalar] `json:"repoDigests"`
	OS             scalar       `json:"os"`
	Architecture   scalar       `json:"architecture"`
	Variant        scalar       `json:"architectureVariant"`
}

// id prefers a digest, since from Syft's SPDX the image's ID is one name for all platforms.
func (g grypeImage) id() string {
	if digests := digestsIn(string(g.ID), string(g.ManifestDigest)); digests != nil {
		return digests[0]
	}
	return string(g.ID)
}

type grypeMatch struct {
	Vulnerability grypeVulnerability   `json:"vulnerability"`
	Related       []grypeVulnerability `json:"relatedVulnerabilities"`
	Artifact      struct {
		Name      string          `json:"name"`
		Version   string          `json:"version"`
		Purl      string          `json:"purl"`
		Locations hint[[]located] `json:"locations"`
	} `json:"artifact"`
}

type grypeVulnerability struct {
	ID       string `json:"id"`
	Severity string `json:"severity"`
	CVSS     []struct {
		Version scalar `json:"version"`
		Vector  scalar `json:"vector"`
		Metrics struct {
			BaseScore float64 `json:"baseScore"`
		} `json:"metrics"`
	} `json:"cvss"`
	Fix struct {
		Versions []string `json:"versions"`
		State    string   `json:"state"`
	} `json:"fix"`
}

func (g grypeReport) read(r *Reading) {
	r.Time = parseTime(g.Descriptor.Timestamp)
	r.Document = g.document()
	if r.Document.Platform == "" {
		r.Document.Architectures = architecturesOf(g.purls())
	}
	r.Source = "grype " + r.Document.Name
	for _, match := range g.Matches {
		r.addFinding(match.finding(), manifestAmong(match.Artifact.Locations.value))
	}
	for _, match := range g.Ignored {
		match.Vulnerability.ID = cmp.Or(match.Vulnerability.ID, "(unnamed)")
		r.IgnoredFindings = append(r.IgnoredFindings, match.finding())
	}
	for _, p := range g.Alerts {
		for _, alert := range p.Alerts {
			if alert.Type.is("distro-eol") {
				r.EndOfLife = append(r.EndOfLife, systemName(alert.Metadata.value.Name, alert.Metadata.value.Version))
			}
		}
	}
	r.EndOfLife = distinct(r.EndOfLife)
}

func (g grypeReport) document() *Document {
	d := &Document{Kind: "Grype report", Excluded: distinct(texts(g.Descriptor.Configuration.value.Exclude))}
	// Without a distribution, Grype has no advisories for the system's packages.
	if distribution := g.Distro.value.name; distribution != "" {
		d.Targets = []string{"the packages of " + string(distribution)}
	}
	var target grypeImage
	if jsonx.Unmarshal(g.Source.Target, &target) == nil {
		d.Name = string(target.Input)
		d.ImageID = target.id()
		d.Platform = platformOf(target.OS, target.Architecture, target.Variant)
		d.Subject = imageSubject(d.Name, target.RepoDigests, target.ID, target.ManifestDigest)
		return d
	}
	_ = jsonx.Unmarshal(g.Source.Target, &d.Name) // Otherwise it has no name.
	if parsed, err := purl.Parse(d.Name); err == nil && g.Source.Type.is("purl") {
		d.Subject.Purl = parsed
	}
	return d
}

func (g grypeReport) purls() (purls []string) {
	for _, match := range slices.Concat(g.Matches, g.Ignored) {
		purls = append(purls, match.Artifact.Purl)
	}
	return purls
}

func (m grypeMatch) finding() Finding {
	v := m.Vulnerability
	f := Finding{ID: v.ID, FixedVersions: v.Fix.Versions}
	if v.Fix.State != "" && v.Fix.State != "unknown" {
		f.Fixable = new(v.Fix.State == "fixed" || len(v.Fix.Versions) > 0)
	}
	f.setPackage(m.Artifact.Purl, m.Artifact.Name, m.Artifact.Version)
	f.rate(m.rating())
	// An advisory related to several vulnerabilities is no alias of any one of them.
	if len(m.Related) == 1 && m.Related[0].ID != v.ID {
		f.Aliases = []string{m.Related[0].ID}
	}
	return f
}

func (m grypeMatch) rating() rating {
	var rated rating
	rated.addWord(m.Vulnerability.Severity)
	for _, source := range slices.Concat(m.Related, []grypeVulnerability{m.Vulnerability}) {
		for _, cvss := range source.CVSS {
			rated.addScore(cvss.Metrics.BaseScore, isCVSS2(string(cvss.Version)) || isCVSS2(string(cvss.Vector)))
		}
	}
	if rated == (rating{}) {
		for _, related := range m.Related {
			rated.addWord(related.Severity)
		}
	}
	return rated
}
