package formats

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/internal/jsonx"
)

type cycloneDXComponent struct {
	Ref      string             `json:"bom-ref"`
	Type     string             `json:"type"`
	Group    scalar             `json:"group"`
	Name     string             `json:"name"`
	Version  scalar             `json:"version"`
	Purl     string             `json:"purl"`
	Scope    scalar             `json:"scope"`
	Licenses []cycloneDXLicense `json:"licenses"`
	Evidence list[struct {
		Licenses list[hint[cycloneDXLicense]] `json:"licenses"`
	}] `json:"evidence"`
	// Hashes are read only for the root.
	Hashes     jsonx.Value               `json:"hashes"`
	Properties hint[[]cycloneDXProperty] `json:"properties"`
	Components []cycloneDXComponent      `json:"components"`
}

type cycloneDXProperty struct {
	Name  scalar `json:"name"`
	Value scalar `json:"value"`
}

// cycloneDXLicense is an entry of a licence list. Some producers leave the inner object out.
type cycloneDXLicense struct {
	cycloneDXLicenseFields
	License cycloneDXLicenseFields `json:"license"`
}

type cycloneDXLicenseFields struct {
	Expression      scalar `json:"expression"`
	ID              scalar `json:"id"`
	Name            scalar `json:"name"`
	URL             scalar `json:"url"`
	Acknowledgement scalar `json:"acknowledgement"`
	Text            hint[struct {
		Content  string `json:"content"`
		Encoding scalar `json:"encoding"`
	}] `json:"text"`
}

func (l cycloneDXLicense) entry() license.Entry {
	attached := l.License.Text.value
	if attached.Encoding.is("base64") {
		decoded, _ := base64.StdEncoding.DecodeString(attached.Content) // What decodes is enough for a title.
		attached.Content = strings.ToValidUTF8(string(decoded), "?")
	}
	return license.Entry{
		Expression: string(cmp.Or(l.Expression, l.License.Expression)),
		ID:         string(cmp.Or(l.License.ID, l.ID)),
		Name:       string(cmp.Or(l.License.Name, l.Name)),
		URL:        string(cmp.Or(l.License.URL, l.URL)),
		Text:       attached.Content,
	}
}

func (c *cycloneDXComponent) license(reader *licenseReader) statedLicense {
	return c.statedLicense(reader).withFound(func() license.Stated { return c.foundLicenses(reader) })
}

func (c *cycloneDXComponent) statedLicense(reader *licenseReader) statedLicense {
	var declared, concluded, unmarked []license.Stated
	for _, l := range c.Licenses {
		switch stated, mark := reader.entry(l.entry()), cmp.Or(l.License.Acknowledgement, l.Acknowledgement); {
		case stated.Text == "" || stated.Text == license.NoAssertion && len(c.Licenses) == 1:
		case mark.is("concluded"):
			concluded = append(concluded, stated)
		case mark.is("declared"):
			declared = append(declared, stated)
		default:
			unmarked = append(unmarked, stated)
		}
	}
	if len(concluded) == 0 {
		return listed(slices.Concat(declared, unmarked))
	}
	// A conclusion overrides only what is marked as declared.
	stated := conclude(listed(declared), listed(concluded))
	if len(unmarked) == 0 {
		return stated
	}
	return statedLicense{Stated: license.All(append(unmarked, stated.Stated))}
}

func (c *cycloneDXComponent) foundLicenses(reader *licenseReader) license.Stated {
	var found []license.Stated
	for _, evidence := range c.Evidence {
		for _, l := range evidence.Licenses {
			if stated := reader.entry(l.value.entry()); stated.Text != "" {
				found = append(found, stated)
			}
		}
	}
	return license.All(found)
}

func (c *cycloneDXComponent) purl() string {
	if strings.TrimSpace(c.Purl) == "" && isPurl(c.Ref) {
		return c.Ref
	}
	return c.Purl
}

func isPurl(text string) bool { return len(text) > 4 && strings.EqualFold(text[:4], "pkg:") }

func (c *cycloneDXComponent) property(name string) scalar {
	i := slices.IndexFunc(c.Properties.value, func(p cycloneDXProperty) bool { return p.Name.is(name) })
	if i < 0 {
		return ""
	}
	return c.Properties.value[i].Value
}

func (c *cycloneDXComponent) isMarkedDevelopment() bool {
	return c.Scope.is("excluded") || c.property("cdx:npm:package:development").is("true")
}

// Trivy lists each lock file or binary that it found packages in as an application.
func (c *cycloneDXComponent) isTrivyFile() bool {
	return c.Type == "application" && c.purl() == "" && c.property("aquasecurity:trivy:Class") != ""
}

func (c *cycloneDXComponent) normalise(reader *licenseReader) component {
	return component{
		group:       string(c.Group),
		name:        c.Name,
		version:     string(c.Version),
		purl:        c.purl(),
		kind:        c.Type,
		development: c.isMarkedDevelopment(),
		license:     c.license(reader),
		manifest:    syftManifest(string(c.property("syft:location:0:path"))),
	}
}

// cycloneDXInventory is a document's components, flattened.
type cycloneDXInventory struct {
	// roots holds metadata.component, and each entry that repeats it.
	roots, components []component
	// refs has the bom-ref of each of components.
	refs       []string
	rootRefs   map[string]bool
	byRef      map[string][]component
	trivyFiles []string

	root     *cycloneDXComponent
	licenses *licenseReader
}

func newCycloneDXInventory(bom *cycloneDX) *cycloneDXInventory {
	x := &cycloneDXInventory{
		rootRefs: map[string]bool{},
		byRef:    map[string][]component{},
		root:     bom.Metadata.Component,
		licenses: newLicenseReader(),
	}
	if x.root != nil {
		x.addRoot(x.root)
		x.add(x.root.Components)
	}
	x.add(bom.Components)
	x.settleScopes(bom)
	x.findTrivyManifests(bom)
	if len(bom.Vulnerabilities) > 0 {
		for i, ref := range x.refs {
			x.byRef[ref] = append(x.byRef[ref], x.components[i])
		}
	}
	return x
}

func (x *cycloneDXInventory) addRoot(c *cycloneDXComponent) {
	root := c.normalise(x.licenses)
	root.development = false
	var hashes hint[[]struct {
		Algorithm string `json:"alg"`
		Content   string `json:"content"`
	}]
	_ = jsonx.UnmarshalAnyCase(c.Hashes, &hashes) // It may have none.
	for _, hash := range hashes.value {
		root.digests = append(root.digests, digestOf(hash.Algorithm, hash.Content))
	}
	x.roots = append(x.roots, root)
	x.rootRefs[c.Ref] = true
}

func (x *cycloneDXInventory) add(components []cycloneDXComponent) {
	x.components = slices.Grow(x.components, len(components))
	x.refs = slices.Grow(x.refs, len(components))
	for i := range components {
		c := &components[i]
		if x.repeatsRoot(c) {
			x.addRoot(c)
		} else {
			entry := c.normalise(x.licenses)
			if c.isTrivyFile() {
				entry.kind = "file"
				entry.manifest = manifestOf(c.Name)
				x.trivyFiles = append(x.trivyFiles, c.Name)
			}
			x.components = append(x.components, entry)
			x.refs = append(x.refs, c.Ref)
		}
		x.add(c.Components)
	}
}

// A purl without a version, or a bom-ref that a producer uses twice, may be another release.
func (x *cycloneDXInventory) repeatsRoot(c *cycloneDXComponent) bool {
	switch {
	case x.root == nil || c.purl() != x.root.purl():
		return false
	case c.Version != "" && x.root.Version != "" && c.Version != x.root.Version:
		return false
	}
	return c.purl() != "" || c.Ref != "" && c.Ref == x.root.Ref && c.Name == x.root.Name
}

func (b *cycloneDX) dependencies() (graph dependencyGraph) {
	for _, dependency := range b.Dependencies {
		for _, needed := range dependency.value.DependsOn {
			graph.addNeed(string(dependency.value.Ref), string(needed))
		}
	}
	return graph
}

// findTrivyManifests gives each package the lock file that Trivy makes depend on it.
func (x *cycloneDXInventory) findTrivyManifests(bom *cycloneDX) {
	if len(x.trivyFiles) == 0 {
		return
	}
	manifests := map[string]string{}
	var pending []string
	for i, c := range x.components {
		if c.kind == "file" && c.manifest != "" {
			manifests[x.refs[i]] = c.manifest
			pending = append(pending, x.refs[i])
		}
	}
	graph := bom.dependencies()
	for ; len(pending) > 0; pending = pending[1:] {
		for _, needed := range graph.needs[pending[0]] {
			if manifests[needed] == "" {
				manifests[needed] = manifests[pending[0]]
				pending = append(pending, needed)
			}
		}
	}
	for i, ref := range x.refs {
		x.components[i].manifest = manifests[ref]
	}
}

// settleScopes takes the development mark off whatever an unmarked component needs. The root's
// own needs say nothing, since they include its development dependencies.
func (x *cycloneDXInventory) settleScopes(bom *cycloneDX) {
	if !slices.ContainsFunc(x.components, func(c component) bool { return c.development }) {
		return
	}
	graph := bom.dependencies()
	for ref := range x.rootRefs {
		delete(graph.needs, ref)
	}
	var shipped []string
	for i, c := range x.components {
		if !c.development && c.kind != "file" && x.refs[i] != "" {
			shipped = append(shipped, x.refs[i])
		}
	}
	needed := graph.reach(shipped)
	for i, ref := range x.refs {
		x.components[i].development = x.components[i].development && !needed[ref]
	}
}
