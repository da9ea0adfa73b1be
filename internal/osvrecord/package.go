package osvrecord

import (
	"regexp"
	"slices"
	"strings"
)

// Package is a package as OSV spells it.
type Package struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
}

// Ecosystems maps purl types whose names are OSV's too, once a namespace is put before them.
var Ecosystems = map[string]string{
	"cargo": "crates.io", "composer": "Packagist", "conan": "ConanCenter", "cran": "CRAN", "gem": "RubyGems",
	"golang": "Go", "hackage": "Hackage", "hex": "Hex", "maven": "Maven", "npm": "npm", "nuget": "NuGet", "pub": "Pub",
	"pypi": "PyPI", "swift": "SwiftURL",
}

// distributions gives the purl type and namespace of their packages.
var distributions = map[string]string{
	"Debian": "deb/debian", "Ubuntu": "deb/ubuntu", "Alpine": "apk/alpine", "Wolfi": "apk/wolfi",
	"Chainguard": "apk/chainguard", "Red Hat": "rpm/redhat", "Rocky Linux": "rpm/rocky", "AlmaLinux": "rpm/almalinux",
}

// Purl returns a package's purl type, which is empty if there is none, and its name with any namespace.
func Purl(p Package) (typ, name string) {
	p = p.withoutRelease()
	if typ, namespace, ok := strings.Cut(distributions[p.Ecosystem], "/"); ok {
		return typ, namespace + "/" + p.Name
	}
	for typ, ecosystem := range Ecosystems {
		if ecosystem == p.Ecosystem {
			return typ, p.Name
		}
	}
	return "", p.Name
}

var pypiSeparators = regexp.MustCompile(`[-_.]+`)

// PyPIName is a name as PEP 503 normalises it.
func PyPIName(name string) string { return pypiSeparators.ReplaceAllString(strings.ToLower(name), "-") }

func (p Package) withoutRelease() Package {
	p.Ecosystem, _, _ = strings.Cut(p.Ecosystem, ":")
	return p
}

var ubuntuVariants = strings.NewReplacer(":Pro", "", ":LTS", "")

// answers reports whether OSV finds a record's package under the one that is asked about.
func (p Package) answers(asked Package) bool {
	filedUnder := []string{p.Ecosystem, p.withoutRelease().Ecosystem, ubuntuVariants.Replace(p.Ecosystem)}
	if !slices.Contains(filedUnder, asked.Ecosystem) {
		return false
	}
	if asked.Ecosystem == "PyPI" {
		return PyPIName(p.Name) == PyPIName(asked.Name)
	}
	return strings.EqualFold(p.Name, asked.Name)
}
