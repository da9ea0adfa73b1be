package formats

import (
	"cmp"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/internal/jsonx"
)

type syftDocument struct {
	Artifacts []struct {
		Name      string            `json:"name"`
		Version   scalar            `json:"version"`
		Purl      string            `json:"purl"`
		Licenses  list[syftLicense] `json:"licenses"`
		Locations hint[[]located]   `json:"locations"`
	} `json:"artifacts"`
	Source hint[struct {
		Type    scalar `json:"type"`
		Name    scalar `json:"name"`
		Version scalar `json:"version"`
		// Target is what Metadata was called before schema 9. It was a path, or an object for an image.
		Target   jsonx.Value `json:"target"`
		Metadata jsonx.Value `json:"metadata"`
	}] `json:"source"`
}

// located is a place where Syft or Grype found a package.
type located struct {
	Path string `json:"path"`
}

// syftLicense was only its value before schema 8.
type syftLicense struct{ syftLicenseFields }

type syftLicenseFields struct {
	Value      scalar       `json:"value"`
	Expression scalar       `json:"spdxExpression"`
	URLs       list[scalar] `json:"urls"`
	Contents   scalar       `json:"contents"`
}

func (l *syftLicense) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if dec.PeekKind() != '{' {
		return jsonx.Decode(dec, &l.Value)
	}
	return jsonx.Decode(dec, &l.syftLicenseFields)
}

func (l syftLicense) entry() license.Entry {
	if l.Expression != "" {
		return license.Entry{Expression: string(l.Expression)}
	}
	return license.Entry{Name: string(l.Value), URL: cmp.Or(texts(l.URLs)...), Text: string(l.Contents)}
}

func recogniseSyft(file File) ([]byte, error) {
	o := file.Object
	isSyfts := o.Has("artifactRelationships") || strings.Contains(o.Text("schema", "url"), "syft") ||
		o.Text("descriptor", "name") == "syft"
	if o.Has("artifacts") && isSyfts {
		return file.Data, nil
	}
	return nil, nil
}

func readSyft(r *Reading, predicate []byte) error {
	var doc syftDocument
	if err := jsonx.UnmarshalAnyCase(predicate, &doc); err != nil || doc.Artifacts == nil {
		return lacking(err, true, "list of artifacts")
	}
	r.Document = &Document{Kind: "Syft SBOM"}
	reader := newLicenseReader()
	components := make([]component, len(doc.Artifacts))
	for i, a := range doc.Artifacts {
		components[i] = component{
			name:     a.Name,
			version:  string(a.Version),
			purl:     a.Purl,
			license:  syftLicenses(reader, a.Licenses),
			manifest: manifestAmong(a.Locations.value),
		}
	}
	r.addComponents(components)
	doc.readSource(r)
	return nil
}

func syftLicenses(reader *licenseReader, licenses []syftLicense) statedLicense {
	// What Syft concludes comes from a package's files, and adds to what the package declares.
	var all []license.Stated
	for _, l := range licenses {
		if stated := reader.entry(l.entry()); stated.Text != "" {
			all = append(all, stated)
		}
	}
	return listed(all)
}

// readSource makes the root as Syft does in CycloneDX, with no purl.
func (d syftDocument) readSource(r *Reading) {
	source := d.Source.value
	details := source.Metadata
	if details == nil {
		details = source.Target
	}
	var image hint[grypeImage]
	var path scalar
	// Each fits one kind of source only.
	_ = jsonx.Unmarshal(details, &image)
	_ = jsonx.Unmarshal(details, &path)
	name := cmp.Or(source.Name, image.value.Input, path)
	if name == "" {
		return
	}
	r.setRoot(component{name: string(name), version: string(source.Version)})
	if target := image.value; source.Type.is("image") {
		r.Document.Subject = imageSubject(string(target.Input), target.RepoDigests, target.ID, target.ManifestDigest)
		r.Document.Platform = cmp.Or(platformOf(target.OS, target.Architecture, target.Variant), r.Document.Platform)
	}
}
