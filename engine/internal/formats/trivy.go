package formats

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

func recogniseTrivy(file File) ([]byte, error) {
	o := file.Object
	if !o.Has("SchemaVersion", "Results") && !o.Has("SchemaVersion", "ArtifactName") {
		return nil, nil
	}
	return wrapReport(file.Data, "pkg:github/aquasecurity/trivy", o.Text("Trivy", "Version"), o.Text("CreatedAt"))
}

func readTrivy(r *Reading, result File) (bool, error) {
	if !result.Object.HasAnyCase("SchemaVersion") {
		return false, nil
	}
	var report struct {
		trivyReport
		// Grype's findings must not go unread beside these.
		Matches []struct{} `json:"matches"`
	}
	err := jsonx.UnmarshalAnyCase(result.Data, &report)
	if err != nil || report.SchemaVersion < 2 || report.Matches != nil {
		return false, err
	}
	return true, report.read(r)
}

type trivyReport struct {
	SchemaVersion int    `json:"SchemaVersion"`
	CreatedAt     string `json:"CreatedAt"`
	ArtifactName  string `json:"ArtifactName"`
	ArtifactType  scalar `json:"ArtifactType"`
	Metadata      hint[struct {
		OS struct {
			Family    scalar `json:"Family"`
			Name      scalar `json:"Name"`
			EndOfLife scalar `json:"EOSL"`
		} `json:"OS"`
		ImageID     scalar       `json:"ImageID"`
		RepoDigests list[scalar] `json:"RepoDigests"`
		ImageConfig struct {
			OS           scalar `json:"os"`
			Architecture scalar `json:"architecture"`
			Variant      scalar `json:"variant"`
		} `json:"ImageConfig"`
	}] `json:"Metadata"`
	Results []trivyResult `json:"Results"`
}

type trivyResult struct {
	Target   scalar `json:"Target"`
	Class    string `json:"Class"`
	Packages hint[[]struct {
		Name       scalar `json:"Name"`
		Version    scalar `json:"Version"`
		Dev        scalar `json:"Dev"`
		Identifier hint[struct {
			Purl scalar `json:"PURL"`
		}] `json:"Identifier"`
	}] `json:"Packages"`
	Vulnerabilities []trivyVulnerability `json:"Vulnerabilities"`
	// Modified is what --show-suppressed adds: findings of any scanner that an ignore file or VEX set aside.
	Modified []struct {
		Type    scalar                   `json:"Type"`
		Finding hint[trivyVulnerability] `json:"Finding"`
	} `json:"ExperimentalModifiedFindings"`
}

type trivyVulnerability struct {
	ID         string `json:"VulnerabilityID"`
	Name       string `json:"PkgName"`
	Version    string `json:"InstalledVersion"`
	Fixed      string `json:"FixedVersion"`
	Severity   string `json:"Severity"`
	Identifier struct {
		Purl string `json:"PURL"`
	} `json:"PkgIdentifier"`
	VendorIDs []string `json:"VendorIDs"`
	CVSS      map[string]struct {
		V2 float64 `json:"V2Score"`
		V3 float64 `json:"V3Score"`
		V4 float64 `json:"V40Score"`
	} `json:"CVSS"`
}

func (t trivyReport) read(r *Reading) error {
	r.Time = parseTime(t.CreatedAt)
	r.Source = "trivy " + t.ArtifactName
	r.Document = t.document()
	if system := t.Metadata.value.OS; system.EndOfLife.is("true") {
		r.EndOfLife = []string{systemName(system.Family, system.Name)}
	}
	var others []string
	for _, result := range t.Results {
		result.readFindings(r)
		if result.isAboutPackages() {
			r.Document.Targets = append(r.Document.Targets, string(result.Target))
		} else if result.Class != "custom" {
			others = append(others, strings.TrimSuffix(result.Class, "-file"))
		}
	}
	r.Document.Targets = distinct(r.Document.Targets)
	if !t.ArtifactType.is("container_image") {
		r.Document.Name = folderName(t.ArtifactName, r.Document.Targets)
	}
	// Trivy lists packages whichever scanners run, and does not say which did.
	switch {
	case len(t.Results) == 0:
		r.Document.Doubt = "it lists no packages"
	case len(r.Document.Targets) == 0:
		return errors.New("the Trivy report has results, but none for packages; run Trivy with --scanners vuln")
	case len(others) > 0 && len(r.Findings)+len(r.IgnoredFindings) == 0:
		r.Document.Doubt = "it has only " + strings.Join(distinct(others), " and ") + " results"
	}
	return nil
}

func (t trivyReport) document() *Document {
	metadata := t.Metadata.value
	config := metadata.ImageConfig
	d := &Document{
		Kind:     "Trivy report",
		Name:     t.ArtifactName,
		Platform: platformOf(config.OS, config.Architecture, config.Variant),
		ImageID:  string(metadata.ImageID),
	}
	// A report of an image's SBOM has the image's digests, and the file's name.
	reference := ""
	if t.ArtifactType.is("container_image") {
		reference = t.ArtifactName
	}
	d.Subject = imageSubject(reference, metadata.RepoDigests, metadata.ImageID)
	if d.Platform == "" {
		d.Architectures = architecturesOf(t.purls())
	}
	return d
}

func (t trivyReport) purls() (purls []string) {
	for _, result := range t.Results {
		for _, p := range result.Packages.value {
			purls = append(purls, string(p.Identifier.value.Purl))
		}
		for _, v := range result.Vulnerabilities {
			purls = append(purls, v.Identifier.Purl)
		}
	}
	return purls
}

// folderName tells apart the reports of folders, which are mostly all called ".".
func folderName(name string, targets []string) string {
	switch {
	case len(targets) == 0 || targets[0] == "" || targets[0] == name:
		return name
	case len(targets) == 1:
		return targets[0] + " in " + name
	}
	return fmt.Sprintf("%s and %d more in %s", targets[0], len(targets)-1, name)
}

func systemName(family, release scalar) string {
	return cmp.Or(strings.TrimSpace(string(family+" "+release)), "the operating system")
}

func (t trivyResult) isAboutPackages() bool {
	return t.Class == "" || strings.HasSuffix(t.Class, "-pkgs") || len(t.Vulnerabilities) > 0
}

func (t trivyResult) readFindings(r *Reading) {
	development := map[string]bool{}
	for _, p := range t.Packages.value {
		id := string(p.Name + "@" + p.Version)
		was, seen := development[id]
		development[id] = p.Dev.is("true") && (was || !seen)
	}
	manifest := manifestOf(string(t.Target))
	for _, v := range t.Vulnerabilities {
		r.addFinding(v.finding(development), manifest)
	}
	for _, modified := range t.Modified {
		if v := modified.Finding.value; modified.Type.is("vulnerability") || v.ID != "" {
			v.ID = cmp.Or(v.ID, "(unnamed)")
			r.IgnoredFindings = append(r.IgnoredFindings, v.finding(development))
		}
	}
}

func (v trivyVulnerability) finding(development map[string]bool) Finding {
	f := Finding{
		ID:            v.ID,
		Fixable:       new(v.Fixed != ""),
		FixedVersions: fixedVersion.FindAllString(v.Fixed, -1),
	}
	f.setPackage(v.Identifier.Purl, v.Name, v.Version)
	if development[v.Name+"@"+v.Version] {
		f.Scope = scopeDevelopment
	}
	var rated rating
	rated.addWord(v.Severity)
	for _, scores := range v.CVSS {
		rated.addScore(scores.V2, true)
		rated.addScore(scores.V3, false)
		rated.addScore(scores.V4, false)
	}
	f.rate(rated)
	// A distribution's advisory covers many vulnerabilities, so it is no alias of this one.
	for _, id := range v.VendorIDs {
		if strings.HasPrefix(id, "GHSA-") {
			f.Aliases = append(f.Aliases, id)
		}
	}
	return f
}

// fixedVersion keeps a sign with its version, as in Ruby's ">= 2.1.0, ~> 1.9.4".
var fixedVersion = regexp.MustCompile(`(?:[<>=~^!]+\s*)?[^\s,]+`)
