package formats

import (
	"cmp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

func platformOf(system, architecture, variant scalar) string {
	parts := texts([]scalar{system, architecture, variant})
	return strings.ToLower(strings.Join(slices.DeleteFunc(parts, isEmpty), "/"))
}

// platformIn reads an image's purl, in which Trivy writes the architecture, and BuildKit the platform.
func platformIn(p purl.Purl) string {
	system := p.Qualifiers["os"]
	architecture := architectureIn(p)
	variant := strings.ToLower(p.Qualifiers["variant"])
	if architecture == "" && variant != "" {
		architecture = "arm" // The one whose images are told apart by a variant.
	}
	switch {
	case !isImage(p):
		return ""
	case p.Qualifiers["platform"] != "":
		return strings.ToLower(p.Qualifiers["platform"])
	case system != "":
		return platformOf(scalar(system), scalar(cmp.Or(architecture, "any")), scalar(variant))
	case architecture == "arm":
		return architecture + variant
	}
	return architecture
}

// architectureIn is empty for a package that is not built for one architecture.
func architectureIn(p purl.Purl) string {
	architecture := strings.ToLower(p.Qualifiers["arch"])
	if slices.Contains([]string{"all", "any", "noarch", "none", "source", "src"}, architecture) {
		return ""
	}
	return architecture
}

func isSystemPackage(typ string) bool { return typ == "deb" || typ == "rpm" || typ == "apk" }

// architecturesOf returns those of a distribution's packages, which tell an image's platforms apart.
func architecturesOf(purls []string) []string {
	var architectures []string
	for _, text := range purls {
		if !strings.Contains(text, "?") {
			continue // Most have no qualifiers, and need not be parsed.
		}
		if parsed, err := purl.Parse(text); err == nil && isSystemPackage(parsed.Type) {
			architectures = append(architectures, architectureIn(parsed))
		}
	}
	return distinct(slices.DeleteFunc(architectures, isEmpty))
}

// platformAmong stands in for an SBOM's platform, since its root may be the same for all of them.
func platformAmong(packages map[string]*Package) string {
	var purls []string
	for _, p := range packages {
		if isSystemPackage(p.Type) {
			purls = append(purls, p.Variants[0])
		}
	}
	return strings.Join(architecturesOf(purls), " ")
}
