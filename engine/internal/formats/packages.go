package formats

import (
	"cmp"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/vers"
)

// Package is one dependency, or the root of an SBOM, which alone may lack a purl.
type Package struct {
	Purl      string `json:"purl"`
	Type      string `json:"type"`
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	Version   string `json:"version" unordered:"compare versions with semver.compare, or with a range in a PackageUrl policy"`
	// Loose is set when the version is missing, or could stand for several releases.
	Loose    bool     `json:"loose,omitzero"`
	Epoch    string   `json:"epoch,omitempty"`
	Scope    string   `json:"scope" words:"runtime,development"`
	Licenses []string `json:"licenses,omitempty"`
	// Path is the group and the name in lower case, for a root that gives both and no purl.
	Path string `json:"path,omitempty"`
	// Variants are the package's purls with their qualifiers and subpaths, which look-ups need.
	Variants []string `json:"-"`
	// Spelling is the path as the component's name has it, if the purl has it in another case.
	Spelling string `json:"-"`
}

// NewPackage returns the package that a purl names.
func NewPackage(p purl.Purl) *Package { return newPackage(p, p.String()) }

func newPackage(p purl.Purl, spelt string) *Package {
	return &Package{
		Purl:      spelt,
		Type:      p.Type,
		Namespace: p.Namespace,
		Name:      p.Name,
		Version:   p.Version,
		Loose:     vers.IsLoose(p.Type, p.Version),
		Scope:     scopeRuntime,
	}
}

// Key is the package's type and path as patterns see them.
func (p *Package) Key() string {
	return purl.Purl{Type: p.Type, Namespace: p.Namespace, Name: p.Name}.Key()
}

func (p *Package) addVariant(c component, parsed purl.Purl) {
	text := c.purl
	p.Spelling = cmp.Or(p.Spelling, c.spellingOf(parsed.Path()))
	if epoch := parsed.Qualifiers["epoch"]; epoch != "" && !strings.Contains(p.Version, ":") {
		p.Loose = p.Loose || p.Epoch != "" && p.Epoch != epoch
		p.Epoch = epoch
	}
	const mostVariants = 1000 // keeps the search for repeats from growing quadratic
	if len(p.Variants) > mostVariants || !slices.Contains(p.Variants, text) {
		p.Variants = append(p.Variants, text)
	}
}

// Unidentified is a component with no purl, or with a purl that does not parse.
type Unidentified struct {
	Name string `json:"name"`
	Purl string `json:"purl,omitempty"`
	// Type is set if the purl shows one.
	Type string `json:"type,omitempty"`
	// Text is the purl and name, decoded as far as they go and folded as patterns are.
	Text string `json:"text,omitempty"`
	// Path is the group and the name in lower case, for a component that gives both and no purl.
	Path     string   `json:"path,omitempty"`
	Version  string   `json:"version,omitempty"`
	Scope    string   `json:"scope" words:"runtime,development"`
	Licenses []string `json:"licenses,omitempty"`
}

func (f *Facts) startPackages() {
	f.Packages = map[string]*Package{}
	f.PackageIndex = Index{}
	f.Unidentified = []Unidentified{}
}

// addPurl adds a component that has a purl, and returns the name under which violations list it.
func (f *Facts) addPurl(c component) string {
	parsed, err := c.parsePurl()
	if err != nil {
		f.Unidentified = append(f.Unidentified, unparsed(c))
		return c.purl
	}
	id := parsed.String()
	p := f.Packages[id]
	if p == nil {
		p = newPackage(parsed, id)
		p.Scope = c.scope()
		f.Packages[id] = p
		f.PackageIndex.add(parsed.Key(), id)
	}
	if !c.development {
		p.Scope = scopeRuntime
	}
	p.addVariant(c, parsed)
	return id
}

var (
	purlType      = regexp.MustCompile(`^pkg:/*([a-z][a-z0-9.+-]*)/`)
	percentEscape = regexp.MustCompile(`%[0-9a-fA-F]{2}`)
)

func unparsed(c component) Unidentified {
	u := c.unidentified()
	u.Name = c.name
	u.Purl = c.purl
	u.Path = ""
	if match := purlType.FindStringSubmatch(strings.ToLower(c.purl)); match != nil {
		u.Type = match[1]
	}
	decoded := percentEscape.ReplaceAllStringFunc(c.purl, func(escape string) string {
		plain, _ := url.PathUnescape(escape)
		return plain
	})
	u.Text = strings.TrimPrefix(purl.Fold(u.Type, strings.ToValidUTF8(decoded, "?")+" "+c.name), u.Type+"/")
	return u
}

// Index holds the names of packages, by their folded group and name.
type Index map[string]map[string][]string

func (x Index) add(key, id string) {
	group, name := purl.Split(key)
	if x[group] == nil {
		x[group] = map[string][]string{}
	}
	x[group][name] = append(x[group][name], id)
}

// Syft puts the end of a long Go module path in the subpath, where a deny list would miss it. And
// the standard library, which most call stdlib, is std to cyclonedx-gomod and go in osv-scanner's SPDX.
func (f *Facts) indexSubpaths() {
	index := Index{}
	for _, id := range slices.Sorted(maps.Keys(f.Packages)) {
		if f.Packages[id].Type != "golang" {
			continue
		}
		if key := f.Packages[id].Key(); key == "golang/std" || key == "golang/go" {
			index.add("golang/stdlib", id)
		}
		for _, variant := range f.Packages[id].Variants {
			if p, _ := purl.Parse(variant); p.Subpath != "" {
				index.add(p.Key()+"/"+strings.ToLower(p.Subpath), id)
			}
		}
	}
	if len(index) == 0 {
		return
	}
	for group, names := range f.PackageIndex {
		for name, ids := range names {
			for _, id := range ids {
				index.add(group+"/"+name, id)
			}
		}
	}
	f.SubpathIndex = index
}
