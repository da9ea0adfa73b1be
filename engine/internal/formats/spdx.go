package formats

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

const kindSPDX = "SPDX SBOM"

type spdxDocument struct {
	Version      string `json:"spdxVersion"`
	ID           string `json:"SPDXID"`
	CreationInfo struct {
		Created  string       `json:"created"`
		Creators list[scalar] `json:"creators"`
	} `json:"creationInfo"`
	Describes     []string      `json:"documentDescribes"`
	Packages      []spdxPackage `json:"packages"`
	Relationships []struct {
		From string `json:"spdxElementId"`
		Type string `json:"relationshipType"`
		To   string `json:"relatedSpdxElement"`
	} `json:"relationships"`
	Extracted list[hint[struct {
		ID   scalar       `json:"licenseId"`
		Name scalar       `json:"name"`
		Text scalar       `json:"extractedText"`
		URLs list[scalar] `json:"seeAlsos"`
	}]] `json:"hasExtractedLicensingInfos"`
	// Graph is SPDX 3.
	Graph []spdxElement `json:"@graph"`
	// Data is how early cosign releases wrapped a predicate.
	Data *spdxDocument `json:"Data"`
}

type spdxPackage struct {
	ID           string       `json:"SPDXID"`
	Name         string       `json:"name"`
	Version      scalar       `json:"versionInfo"`
	Purpose      string       `json:"primaryPackagePurpose"`
	Concluded    string       `json:"licenseConcluded"`
	Declared     string       `json:"licenseDeclared"`
	SourceInfo   scalar       `json:"sourceInfo"`
	FromFiles    list[scalar] `json:"licenseInfoFromFiles"`
	ExternalRefs []struct {
		Type    string `json:"referenceType"`
		Locator string `json:"referenceLocator"`
	} `json:"externalRefs"`
	Checksums hint[[]struct {
		Algorithm string `json:"algorithm"`
		Value     string `json:"checksumValue"`
	}] `json:"checksums"`
	Annotations hint[[]struct {
		Comment scalar `json:"comment"`
	}] `json:"annotations"`
}

func recogniseSPDX(file File) ([]byte, error) {
	switch {
	case isSPDXObject(file.Object):
		return file.Data, nil
	case file.Text != nil && spdxYAMLMark.Match(file.Data):
		return spdxFromYAML(file)
	case file.Text != nil && spdxTagMark.Match(file.Data):
		return spdxFromTagValue(file)
	}
	return nil, nil
}

func isSPDXObject(o jsonx.Object) bool {
	return o.Has("spdxVersion") || o.Has("@graph") && bytes.Contains(o["@context"], []byte("spdx.org"))
}

// unquoteSPDX opens what `cosign attest --type spdx` signs: the file as one string.
func unquoteSPDX(predicate []byte) ([]byte, error) {
	const depth = 200
	quoted := text.TrimBOM(jsonx.Unquote(predicate))
	file := File{Data: bytes.TrimSpace(quoted), Text: &Text{EndsMidLine: !bytes.HasSuffix(quoted, []byte("\n"))}}
	if !bytes.HasPrefix(file.Data, []byte("{")) && spdxTagMark.Match(file.Data) {
		return spdxFromTagValue(file)
	}
	if values, err := jsonx.Split(file.Data, depth); err != nil || len(values) != 1 {
		return nil, errors.New("it is a string that holds neither SPDX's JSON nor its tag-value")
	}
	return file.Data, nil
}

func readSPDX(r *Reading, predicate []byte) (err error) {
	if jsonx.Value(predicate).Kind() == '"' {
		if predicate, err = unquoteSPDX(predicate); err != nil {
			return err
		}
	}
	var doc spdxDocument
	if err := jsonx.UnmarshalAnyCase(predicate, &doc); err != nil {
		return err
	}
	if doc.Data != nil && doc.Version == "" && doc.Packages == nil {
		doc = *doc.Data
	}
	if doc.Graph != nil && doc.Packages == nil {
		return readSPDX3(r, doc.Graph)
	}
	if !strings.HasPrefix(doc.Version, "SPDX-2") && doc.Packages == nil {
		return errors.New("it is not an SPDX 2 or 3 document in JSON")
	}
	r.Time = parseTime(doc.CreationInfo.Created)
	r.Document = &Document{Kind: kindSPDX, Tool: doc.tool(), ImageID: doc.imageID()}
	licenses := doc.licenseReader()
	entries := make([]spdxEntry, len(doc.Packages))
	for i, p := range doc.Packages {
		entries[i] = p.entry(licenses, r.Document.Tool)
	}
	r.addSPDXEntries(entries, doc.described(), doc.dependencies())
	return nil
}

// SPDX writes a tool as "Tool: name-version".
var spdxTool = regexp.MustCompile(`^Tool:\s*(.+?)(?:[- ]v?\d.*|-dev|-\[.*)?$`)

func (d spdxDocument) tool() string {
	for _, creator := range d.CreationInfo.Creators {
		if match := spdxTool.FindStringSubmatch(string(creator)); match != nil {
			return match[1]
		}
	}
	return ""
}

// imageID finds what Trivy notes on the package that stands for the image.
func (d spdxDocument) imageID() string {
	for _, p := range d.Packages {
		for _, annotation := range p.Annotations.value {
			if id, ok := strings.CutPrefix(string(annotation.Comment), "ImageID: "); ok {
				return id
			}
		}
	}
	return ""
}

func (d spdxDocument) licenseReader() *licenseReader {
	reader := newLicenseReader()
	for _, extracted := range d.Extracted {
		e := extracted.value
		reader.definitions[string(e.ID)] = license.Definition{Name: string(e.Name), Text: string(e.Text), URLs: texts(e.URLs)}
	}
	return reader
}

func (d spdxDocument) described() []string {
	ids := d.Describes
	for _, r := range d.Relationships {
		switch {
		case r.Type == "DESCRIBES" && r.From == d.ID:
			ids = append(ids, r.To)
		case r.Type == "DESCRIBED_BY" && r.To == d.ID:
			ids = append(ids, r.From)
		}
	}
	return ids
}

func (d spdxDocument) dependencies() dependencyGraph {
	var graph dependencyGraph
	for _, r := range d.Relationships {
		switch strings.ToUpper(strings.ReplaceAll(r.Type, "-", "_")) {
		case "DEV_DEPENDENCY_OF", "TEST_DEPENDENCY_OF", "BUILD_DEPENDENCY_OF":
			graph.tools = append(graph.tools, r.From)
		case "DEPENDS_ON", "CONTAINS", "STATIC_LINK", "DYNAMIC_LINK", "HAS_PREREQUISITE":
			graph.addNeed(r.From, r.To)
		case "DEPENDENCY_OF", "RUNTIME_DEPENDENCY_OF", "OPTIONAL_DEPENDENCY_OF", "PROVIDED_DEPENDENCY_OF",
			"CONTAINED_BY", "OPTIONAL_COMPONENT_OF", "PREREQUISITE_FOR":
			graph.addNeed(r.To, r.From)
		}
	}
	return graph
}

func (p spdxPackage) entry(licenses *licenseReader, tool string) spdxEntry {
	entry := spdxEntry{id: p.ID, component: component{name: p.Name, version: string(p.Version), kind: p.Purpose}}
	stated := spdxLicense(licenses, []string{p.Declared}, []string{p.Concluded})
	entry.license = stated.withFound(func() license.Stated { return licenses.expressions(texts(p.FromFiles)...) })
	for _, ref := range p.ExternalRefs {
		if kind := strings.ToLower(ref.Type); kind == "purl" || strings.HasSuffix(kind, "/purl") || isPurl(ref.Locator) {
			entry.purls = append(entry.purls, ref.Locator)
		}
	}
	for _, checksum := range p.Checksums.value {
		entry.digests = append(entry.digests, digestOf(checksum.Algorithm, checksum.Value))
	}
	// Syft and Trivy both end this sentence with the paths.
	if _, paths, ok := strings.Cut(string(p.SourceInfo), ": "); ok {
		first, _, _ := strings.Cut(paths, ", ")
		entry.manifest = syftManifest(first)
	}
	// Trivy lists each lock file or binary that it found packages in as an application.
	if tool == "trivy" && strings.HasPrefix(p.ID, "SPDXRef-Application-") {
		entry.kind = "file"
	}
	return entry
}

func spdxLicense(licenses *licenseReader, declared, concluded []string) statedLicense {
	return conclude(
		statedLicense{Stated: licenses.expressions(declared...)},
		statedLicense{Stated: licenses.expressions(concluded...)},
	)
}

// spdxEntry is a package of SPDX 2 or 3, which may have several purls.
type spdxEntry struct {
	component
	id    string
	purls []string
}

// components returns one for each purl, and one if there is none.
func (e spdxEntry) components() []component {
	if len(e.purls) == 0 && isPurl(e.name) {
		e.purl = e.name
	}
	if len(e.purls) == 0 {
		return []component{e.component}
	}
	components := make([]component, len(e.purls))
	for i, purl := range e.purls {
		components[i] = e.component
		components[i].purl = purl
	}
	return components
}

// addSPDXEntries takes the described package as the root only if there is one. Some producers
// "describe" every package, and nothing would be left to judge.
func (r *Reading) addSPDXEntries(entries []spdxEntry, described []string, graph dependencyGraph) {
	described = distinct(described)
	uses := map[string]int{}
	for _, entry := range entries {
		uses[entry.id]++
	}
	var roots []string
	if len(described) == 1 && described[0] != "" && uses[described[0]] == 1 {
		roots = described
	}
	development := graph.development(roots)
	var components []component
	for _, entry := range entries {
		entry.development = development[entry.id] && uses[entry.id] == 1
		own := entry.components()
		if slices.Contains(roots, entry.id) {
			r.setRoot(own[0])
			// Any further name of the root is judged as a package.
			own = slices.DeleteFunc(own[1:], func(c component) bool {
				parsed, err := c.parsePurl()
				return err == nil && parsed.String() == r.Root.Purl
			})
		}
		components = append(components, own...)
	}
	r.addComponents(components)
}
