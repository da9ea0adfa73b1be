package lookup

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/vers"
)

// Source knows the vulnerabilities of packages. The engine's AdvisorySource has the contract.
type Source interface {
	URN() string
	Advisories(
		ctx context.Context,
		asked []Dependency,
		progress func(done, total int),
	) (map[string][]attest.Advisory, error)
}

// Dependency is a package to look up.
type Dependency struct {
	Purl, Type, Namespace, Name, Version string
	Qualifiers                           map[string]string
	Subpath                              string
	Loose                                bool
}

// dependenciesOf lists the packages of the entries at the URIs, their roots, and the artifact
// itself if a root stands for it.
func dependenciesOf(input evidence.Input, uris []string, artifact attest.Artifact) (dependencies []Dependency) {
	variants := map[string][]string{}
	spellings := map[string][]string{}
	packages := map[string]*formats.Package{}
	for _, entry := range input.Entries {
		if !slices.Contains(uris, entry.URI) {
			continue
		}
		for _, p := range entry.Packages {
			packages[p.Purl] = p
			variants[p.Purl] = append(variants[p.Purl], p.Variants...)
			if p.Spelling != "" {
				spellings[p.Purl] = append(spellings[p.Purl], p.Spelling)
			}
		}
		if id := artifact.String(); entry.OfArtifact && packages[id] == nil {
			named := artifact.Package
			packages[id] = formats.NewPackage(
				purl.Purl{Type: named.Type, Namespace: named.Namespace, Name: named.Name, Version: artifact.Version},
			)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(packages)) {
		p := packages[id]
		if len(variants[id]) == 0 {
			variants[id] = []string{id}
		}
		for _, variant := range slices.Compact(slices.Sorted(slices.Values(variants[id]))) {
			parsed, _ := purl.Parse(variant) // It parsed when it became a package.
			dependencies = append(dependencies, Dependency{
				Purl: id, Type: p.Type, Namespace: p.Namespace, Name: p.Name, Version: p.Version,
				Qualifiers: parsed.Qualifiers, Subpath: parsed.Subpath, Loose: vers.IsLoose(p.Type, p.Version),
			})
		}
		// A source may match names exactly.
		for _, spelling := range slices.Compact(slices.Sorted(slices.Values(spellings[id]))) {
			respelt := dependencies[len(dependencies)-1]
			respelt.Namespace, respelt.Name = purl.Split(spelling)
			dependencies = append(dependencies, respelt)
		}
	}
	return dependencies
}

// askedAs is a package with only those qualifiers that change what a source is asked.
func (d Dependency) askedAs() string {
	qualifiers := url.Values{}
	for _, name := range []string{"distro", "epoch", "upstream"} {
		if d.Qualifiers[name] != "" {
			qualifiers.Set(name, d.Qualifiers[name])
		}
	}
	path := purl.Purl{Namespace: d.Namespace, Name: d.Name}.Path()
	if listed, _ := purl.Parse(d.Purl); listed.Path() != path {
		qualifiers.Set("spelt", path)
	}
	return d.Purl + strings.TrimSuffix("?"+qualifiers.Encode(), "?") + strings.TrimSuffix("#"+d.Subpath, "#")
}
