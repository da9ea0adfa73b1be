package pattern

import (
	"fmt"
	"maps"
	"slices"

	"github.com/package-url/packageurl-go"

	"github.com/provgate/provgate/internal/text"
)

// TypeDoubt is empty for a type that producers write.
func (p Purl) TypeDoubt() string {
	if _, known := packageurl.KnownTypes[p.Type]; known || slices.Contains(unregisteredTypes, p.Type) {
		return ""
	}
	hint := text.Suggest(p.Type, slices.Sorted(maps.Keys(packageurl.KnownTypes)))
	if meant := purlTypes[p.Type]; meant != "" {
		hint = text.Suggest(meant, []string{meant})
	}
	return fmt.Sprintf("%q is not a registered purl type, so this may match nothing%s", p.Type, hint)
}

// unregisteredTypes are those that Syft, Trivy or GitHub write all the same.
var unregisteredTypes = []string{
	"nix",
	"githubactions",
	"terraform",
	"homebrew",
	"wordpress-plugin",
	"portage",
	"ebuild",
	"k8s",
}

// purlTypes holds the purl types of ecosystems that go by other names.
var purlTypes = map[string]string{
	"go": "golang", "python": "pypi", "pip": "pypi", "rust": "cargo", "crates": "cargo", "ruby": "gem",
	"rubygems": "gem", "node": "npm", "yarn": "npm", "gradle": "maven", "mvn": "maven", "java": "maven",
	"php": "composer", "dotnet": "nuget", "debian": "deb", "alpine": "apk",
}
