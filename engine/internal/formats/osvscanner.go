package formats

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/osvrecord"
)

type osvScannerReport struct {
	Results []struct {
		Source struct {
			Path string `json:"path"`
		} `json:"source"`
		Packages []osvScannerPackage `json:"packages"`
	} `json:"results"`
	Image hint[struct {
		Layers []struct {
			ID scalar `json:"diff_id"`
		} `json:"layer_metadata"`
	}] `json:"image_metadata"`
	// Generic holds what its detectors found, such as weak credentials.
	Generic []hint[struct {
		Advisory struct {
			ID struct{ Reference scalar }
		} `json:"Adv"`
	}] `json:"experimental_generic_findings"`
}

type osvScannerPackage struct {
	Package struct {
		osvrecord.Package
		Version string `json:"version"`
		Commit  string `json:"commit"`
		// Binary is set where Name is a distribution's source package.
		Binary string `json:"os_package_name"`
	} `json:"package"`
	DependencyGroups list[scalar]       `json:"dependency_groups"`
	Vulnerabilities  []osvrecord.Record `json:"vulnerabilities"`
	Groups           []struct {
		IDs   []string `json:"ids"`
		Score scalar   `json:"max_severity"`
	} `json:"groups"`
}

// Many tools write "results", and a clean run of one of those must not pass for a scan for vulnerabilities.
func isOSVScanner(file File) bool {
	o := file.Object
	if kind := o["results"].Kind(); kind != '[' && kind != 'n' {
		return false
	}
	results, _ := jsonx.Items(o["results"]) // Null has none.
	for _, result := range results {
		if members, _ := jsonx.Members(result); !members.Has("source", "packages") {
			return false
		}
	}
	return len(results) > 0 || o.Has("experimental_config") || len(o) == 1
}

func recogniseOSVScanner(file File) ([]byte, error) {
	return wrapIf(isOSVScanner(file), file.Data, "pkg:github/google/osv-scanner")
}

func readOSVScanner(r *Reading, file File) (bool, error) {
	if !isOSVScanner(file) {
		return false, nil
	}
	var report osvScannerReport
	if err := jsonx.Unmarshal(file.Data, &report); err != nil {
		return true, err
	}
	r.Source = "osv-scanner"
	r.Document = &Document{Kind: "osv-scanner report", ImageID: report.imageID()}
	if len(report.Results) == 0 && len(file.Object) == 1 {
		r.Document.Doubt = "it is only an empty list of results"
	}
	for _, result := range report.Results {
		r.Document.Seen = append(r.Document.Seen, folderAndName(result.Source.Path))
		manifest := manifestOf(result.Source.Path)
		for _, p := range result.Packages {
			for _, f := range p.findings() {
				r.addFinding(f, manifest)
			}
		}
	}
	r.Document.Seen = distinct(r.Document.Seen)
	for _, generic := range report.Generic {
		id := cmp.Or(string(generic.value.Advisory.ID.Reference), "(unnamed)")
		r.Findings = append(r.Findings, Finding{ID: id, Severity: severityOf(0)})
	}
	return true, nil
}

// imageID is made from the layers, since the report names neither the image nor its platform.
func (o osvScannerReport) imageID() string {
	var layers []string
	for _, layer := range o.Image.value.Layers {
		layers = append(layers, string(layer.ID))
	}
	if layers == nil {
		return ""
	}
	return digest.FromString(strings.Join(layers, " ")).String()
}

// folderAndName leaves out the start of a path, which differs from one runner to the next.
func folderAndName(file string) string {
	file = strings.ReplaceAll(file, `\`, "/")
	return path.Join(path.Base(path.Dir(file)), path.Base(file))
}

func (p osvScannerPackage) findings() (findings []Finding) {
	base := p.base()
	advisories, isSure := p.advisories()
	for _, group := range groupAliases(advisories) {
		f := base.withAdvisories(group)
		// No fix is known only if the advisory is about this very package.
		if !isSure && !*f.Fixable {
			f.Fixable = nil
		}
		findings = append(findings, f)
	}
	return findings
}

func (p osvScannerPackage) base() (f Finding) {
	typ, name := osvrecord.Purl(osvrecord.Package{
		Ecosystem: p.Package.Ecosystem,
		Name:      cmp.Or(p.Package.Binary, p.Package.Name),
	})
	f.setParts(typ, name, cmp.Or(p.Package.Version, p.Package.Commit))
	isShipped := func(group scalar) bool { return !group.is("dev") && !group.is("test") && !group.is("optional") }
	isForTools := func(group scalar) bool { return group.is("dev") || group.is("test") }
	if slices.ContainsFunc(p.DependencyGroups, isForTools) && !slices.ContainsFunc(p.DependencyGroups, isShipped) {
		f.Scope = scopeDevelopment
	}
	return f
}

// advisories also reports whether each record names the package exactly.
func (p osvScannerPackage) advisories() (advisories []attest.Advisory, isSure bool) {
	isSure = true
	positions := map[string]int{}
	records := map[string]osvrecord.Record{}
	for i, record := range p.Vulnerabilities {
		nearest, isExact := record.Nearest(p.Package.Package)
		advisories = append(advisories, record.Advisory(nearest))
		isSure = isSure && isExact
		positions[record.ID] = i
		records[record.ID] = record
	}
	// A report whose records were stripped to save space still has their ids and scores.
	for _, group := range p.Groups {
		for _, id := range group.IDs {
			i, isListed := positions[id]
			if !isListed {
				i = len(advisories)
				positions[id] = i
				advisories = append(advisories, attest.Advisory{ID: id})
				isSure = false
			}
			// The group's score may be that of only one of a bulletin's CVEs.
			if len(advisories[i].Severity) == 0 && group.Score != "" && len(records[id].Upstream) < 2 {
				advisories[i].Severity = []attest.Severity{{Score: string(group.Score)}}
			}
		}
	}
	return osvrecord.FoldBulletins(advisories, records), isSure
}
