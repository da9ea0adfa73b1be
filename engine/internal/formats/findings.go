package formats

import (
	"cmp"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// Finding is one vulnerability in one package.
type Finding struct {
	ID      string   `json:"id"`
	Aliases []string `json:"aliases"`
	// Package is a purl if the report gives one, else a name and version, else empty.
	Package string `json:"package"`
	Identity
	// Severity is critical, high, medium, low, none or unknown.
	Severity      string   `json:"severity" words:"critical,high,medium,low,none,unknown" unordered:"list the severities that count, and test with in"`
	CVSS          *float64 `json:"cvss,omitzero"`
	FixedVersions []string `json:"fixedVersions"`
	// Fixable is absent when the report does not say.
	Fixable *bool `json:"fixable,omitzero"`
	// Scope is set when the report itself says that only development needs the package.
	Scope string `json:"scope,omitempty" words:"development"`
}

// Identity is a package as VEX statements and findings are compared: folded, and without the
// leading v on which producers disagree. It is empty without a purl.
type Identity struct {
	Key     string `json:"key"`
	Version string `json:"version" unordered:"compare versions with semver.compare, or with a range in a PackageUrl policy"`
	// Epoch is that qualifier, which other producers write before the version.
	Epoch string `json:"epoch,omitempty"`
	// Arch is the one architecture or platform that its purl names, if any.
	Arch string `json:"arch,omitempty"`
}

func identify(p purl.Purl) Identity {
	return Identity{
		Key:     p.Key(),
		Version: strings.TrimPrefix(p.Version, "v"),
		Epoch:   p.Qualifiers["epoch"],
		Arch:    cmp.Or(platformIn(p), architectureIn(p)),
	}
}

func (f *Finding) setPackage(text, name, version string) {
	f.setComponent(component{purl: text, name: name, version: version})
}

func (f *Finding) setComponent(c component) {
	f.Package = strings.TrimSuffix(c.name+"@"+c.version, "@")
	if parsed, err := c.parsePurl(); err == nil {
		f.Package = parsed.String()
		f.Identity = identify(parsed)
	}
}

// setParts is for a report that gives no purls. The type is empty if its ecosystem has none.
func (f *Finding) setParts(typ, name, version string) {
	f.Package = strings.TrimSuffix(name+"@"+version, "@")
	if name == "" {
		f.Package = version
	}
	if typ == "maven" {
		name = strings.Replace(name, ":", "/", 1)
	}
	if typ == "golang" && name != "stdlib" && version != "" && '0' <= version[0] && version[0] <= '9' {
		version = "v" + version
	}
	if parsed, err := purl.New(typ, name, version); err == nil {
		f.Package = parsed.String()
		f.Identity = identify(parsed)
	}
}
