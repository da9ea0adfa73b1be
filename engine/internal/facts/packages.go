package facts

import (
	"cmp"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/purl"
	"github.com/provgate/provgate/engine/internal/vers"
)

// Package is one dependency.
type Package struct {
	Type      string `json:"type"`
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	Version   string `json:"version"`
	// Loose is set when the version is missing, or could stand for several releases.
	Loose    bool     `json:"loose,omitzero"`
	Epoch    string   `json:"epoch,omitempty"`
	Licenses []string `json:"licenses,omitempty"`
	// Variants are the package's purls with their qualifiers and subpaths, which look-ups need.
	Variants []string `json:"-"`
}

// Unidentified is a library with no purl, or anything with a purl that does not parse.
type Unidentified struct {
	Name string `json:"name"`
	Purl string `json:"purl,omitempty"`
	// Type is set if the purl shows one.
	Type string `json:"type,omitempty"`
	// Text is the purl and name, decoded as far as they go and folded as patterns are.
	Text string `json:"text,omitempty"`
}

func (f *Facts) startPackages() {
	f.Packages, f.PackageIndex, f.Unidentified = map[string]*Package{}, Index{}, []Unidentified{}
}

// component is an entry of an SBOM, whatever the format.
type component struct {
	name, purl string
	license    string
	// kind is CycloneDX's type or SPDX's purpose.
	kind string
}

// addComponents makes the package and licence facts of an SBOM.
func (f *Facts) addComponents(components []component) {
	f.startPackages()
	licensed := map[string][]string{}
	for _, c := range components {
		var item string
		switch kind := strings.ToLower(c.kind); {
		case strings.TrimSpace(c.purl) != "":
			item = f.addPurl(c.purl, c.name)
		case kind == "" || kind == "library" || kind == "framework":
			item = cmp.Or(c.name, "(unnamed)")
			f.Unidentified = append(f.Unidentified, Unidentified{Name: item})
		case c.license != "" && kind != "file" && !strings.HasPrefix(kind, "operating"):
			item = cmp.Or(c.name, "(unnamed)")
		default:
			continue
		}
		if licensed[item] == nil {
			licensed[item] = []string{}
		}
		if c.license != "" {
			licensed[item] = append(licensed[item], c.license)
		}
	}
	f.indexLicenses(licensed)
	f.indexSubpaths()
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

// Syft puts the end of a long Go module path in the subpath, where a deny list would miss it.
func (f *Facts) indexSubpaths() {
	index := Index{}
	for _, id := range slices.Sorted(maps.Keys(f.Packages)) {
		if f.Packages[id].Type != "golang" {
			continue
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

var purlType = regexp.MustCompile(`^pkg:/*([a-z][a-z0-9.+-]*)/`)

// addPurl returns the name under which violations list the package.
func (f *Facts) addPurl(text, name string) string {
	parsed, err := purl.Parse(text)
	if err != nil {
		f.Unidentified = append(f.Unidentified, unparsed(text, name))
		return text
	}
	id := parsed.String()
	p := f.Packages[id]
	if p == nil {
		p = &Package{Type: parsed.Type, Namespace: parsed.Namespace, Name: parsed.Name, Version: parsed.Version, Loose: vers.IsLoose(parsed.Type, parsed.Version)}
		f.Packages[id] = p
		f.PackageIndex.add(parsed.Key(), id)
	}
	if epoch := parsed.Qualifiers["epoch"]; epoch != "" && !strings.Contains(p.Version, ":") {
		p.Loose, p.Epoch = p.Loose || p.Epoch != "" && p.Epoch != epoch, epoch
	}
	const mostVariants = 1000 // keeps the search for repeats from growing quadratic
	if len(p.Variants) > mostVariants || !slices.Contains(p.Variants, text) {
		p.Variants = append(p.Variants, text)
	}
	return id
}

var percentEscape = regexp.MustCompile(`%[0-9a-fA-F]{2}`)

func unparsed(text, name string) Unidentified {
	u := Unidentified{Name: name, Purl: text}
	if match := purlType.FindStringSubmatch(strings.ToLower(text)); match != nil {
		u.Type = match[1]
	}
	decoded := percentEscape.ReplaceAllStringFunc(text, func(escape string) string {
		plain, _ := url.PathUnescape(escape)
		return plain
	})
	u.Text = strings.TrimPrefix(purl.Fold(u.Type, strings.ToValidUTF8(decoded, "?")+" "+name), u.Type+"/")
	return u
}
