package tour

import (
	"encoding/json"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
)

func nameAndVersion(purl string) (name, version string) {
	name, version, _ = strings.Cut(path.Base(purl), "@")
	name, _ = url.PathUnescape(name) // The tour's purls are well formed.
	return name, version
}

type component struct {
	Type     string          `json:"type"`
	Name     string          `json:"name"`
	Version  string          `json:"version"`
	Purl     string          `json:"purl"`
	Licenses []licenseChoice `json:"licenses,omitempty"`
}

type licenseChoice struct {
	Expression string `json:"expression"`
}

func sbomOf(a attest.Artifact, libraries []library, at time.Time) ([]byte, error) {
	var bom struct {
		Format   string `json:"bomFormat"`
		Spec     string `json:"specVersion"`
		Metadata struct {
			Timestamp time.Time `json:"timestamp"`
			Component component `json:"component"`
		} `json:"metadata"`
		Components []component `json:"components"`
	}
	bom.Format = "CycloneDX"
	bom.Spec = "1.6"
	bom.Metadata.Timestamp = at
	bom.Metadata.Component = component{Type: "application", Name: a.Package.Name, Version: a.Version, Purl: a.String()}
	for _, l := range libraries {
		c := component{Type: "library", Purl: l.purl, Licenses: []licenseChoice{{Expression: l.license}}}
		c.Name, c.Version = nameAndVersion(l.purl)
		bom.Components = append(bom.Components, c)
	}
	return json.Marshal(bom)
}

// reportOf writes what Trivy would.
func reportOf(a attest.Artifact, libraries []library, at time.Time) ([]byte, error) {
	type vulnerability struct {
		VulnerabilityID, PkgName, InstalledVersion, FixedVersion, Severity string
		PkgIdentifier                                                      struct{ PURL string }
	}
	type result struct {
		Target, Class   string
		Vulnerabilities []vulnerability `json:",omitempty"`
	}
	found := result{Target: a.Package.Name, Class: "lang-pkgs"}
	for _, l := range libraries {
		if l.vulnerability == "" {
			continue
		}
		v := vulnerability{VulnerabilityID: l.vulnerability, FixedVersion: l.fix, Severity: l.severity}
		v.PkgName, v.InstalledVersion = nameAndVersion(l.purl)
		v.PkgIdentifier.PURL = l.purl
		found.Vulnerabilities = append(found.Vulnerabilities, v)
	}
	return json.Marshal(struct {
		SchemaVersion              int
		CreatedAt                  time.Time
		ArtifactName, ArtifactType string
		Results                    []result
	}{SchemaVersion: 2, CreatedAt: at, ArtifactName: a.Package.Name, ArtifactType: "filesystem", Results: []result{found}})
}
