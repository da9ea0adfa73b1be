package evidence

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/purl"
)

// How a document's root or target relates to the artifact.
const (
	describesArtifact     = "artifact" // it has the artifact's digest
	describesPackage      = "package"  // it names the artifact's package
	describesUnnamed      = "unnamed"  // it names none, and so is taken to be the artifact
	describesOtherDigest  = "other-digest"
	describesOtherPackage = "other-package"
)

// description is the part of an attestation that only SBOMs, reports and VEX documents have.
type description struct {
	Document *shownDocument `json:"document,omitzero"`
	Reach    *reach         `json:"reach,omitzero"`
	// Root is set for a root with a purl.
	Root *rootPackage `json:"root,omitzero"`
	// Manifests holds, by package, the file that declares it.
	Manifests map[string]string `json:"manifests,omitempty"`
	// PackageNames has the names of each group of the facts' index, a line for each, for Rego to search at once.
	PackageNames map[string]string `json:"packageNames,omitempty"`
}

// shownDocument tells people which document a row is about.
type shownDocument struct {
	Kind     string `json:"kind"`
	Tool     string `json:"tool,omitempty"`
	Name     string `json:"name,omitempty"`
	Platform string `json:"platform,omitempty"`
	// Date is the day of the attestation's time.
	Date string `json:"date"`
	// Mismatch is the other package or digest that it plainly names.
	Mismatch string `json:"mismatch,omitempty"`
	Doubt    string `json:"doubt,omitempty"`
}

// reach is what a document covers, which decides what it may replace.
type reach struct {
	Describes string `json:"describes"`
	// SBOM is set for an SBOM, and Root then names its root, if it has one.
	SBOM     bool   `json:"sbom"`
	Root     string `json:"root"`
	Platform string `json:"platform"`
	// Architectures are those of a report's packages, if it states no platform.
	Architectures []string `json:"architectures,omitempty"`
	Image         string   `json:"image,omitempty"`
	// Digests are those that it gives its subject, which may be a platform's.
	Digests  []string `json:"digests,omitempty"`
	Targets  []string `json:"targets"`
	Excluded []string `json:"excluded"`
	Seen     []string `json:"seen,omitempty"`
	// Series and Version are a VEX document's.
	Series  string `json:"series,omitempty"`
	Version []int  `json:"version,omitempty"`
}

// namedPackage is a package that no index holds.
type namedPackage struct {
	Purl    string `json:"purl"`
	Key     string `json:"key"`
	Version string `json:"version"`
	Loose   bool   `json:"loose"`
}

type rootPackage struct {
	namedPackage
	// Licenses is set only for a root that is another package.
	Licenses map[string]*formats.License `json:"licenses,omitempty"`
}

func nameOf(p *formats.Package) namedPackage {
	return namedPackage{Purl: p.Purl, Key: p.Key(), Version: p.Version, Loose: p.Loose}
}

func describe(reading formats.Reading, artifact attest.Artifact, made time.Time) description {
	doc := reading.Document
	if doc == nil {
		return description{}
	}
	describes, mismatch := relate(doc.Subject, artifact)
	d := description{
		Document: &shownDocument{
			Kind: doc.Kind, Tool: brief(doc.Tool), Name: brief(doc.Name), Platform: brief(doc.Platform),
			Date: made.UTC().Format(time.DateOnly), Mismatch: brief(mismatch), Doubt: brief(doc.Doubt),
		},
		Reach: &reach{
			Describes: describes, Image: doc.ImageID, Platform: doc.Platform, Targets: doc.Targets, Excluded: doc.Excluded,
			Architectures: doc.Architectures, Seen: doc.Seen, Series: doc.Series, Version: doc.Version,
			SBOM: IsSBOM(reading),
		},
	}
	d.Reach.Digests = slices.Concat(doc.Subject.Digests, doc.Subject.OtherDigests)
	d.Manifests = reading.Manifests
	d.PackageNames = namesByGroup(reading.Facts)
	root := reading.Root
	if root == nil {
		return d
	}
	d.Reach.Root = cmp.Or(root.Purl, strings.TrimSuffix(root.Name+"@"+root.Version, "@"))
	if root.Purl == "" && describes == describesUnnamed && strings.EqualFold(root.Name, artifact.Package.Name) {
		d.Reach.Describes = describesPackage
	}
	if root.Purl != "" {
		d.Root = &rootPackage{namedPackage: nameOf(root)}
		if describes == describesOtherPackage {
			d.Root.Licenses = reading.RootLicenses
		}
	}
	return d
}

func namesByGroup(facts formats.Facts) map[string]string {
	index := facts.PackageIndex
	if facts.SubpathIndex != nil {
		index = facts.SubpathIndex // It has the other's names too.
	}
	joined := map[string]string{}
	for group, names := range index {
		joined[group] = strings.Join(slices.Sorted(maps.Keys(names)), "\n")
	}
	return joined
}

// brief bounds text that every row about a document repeats.
func brief(text string) string { return fmt.Sprintf("%.300s", text) }

// Mismatch returns a warning if a document plainly names another package or digest than the artifact's.
func Mismatch(reading formats.Reading, artifact attest.Artifact) string {
	if reading.Document == nil {
		return ""
	}
	if _, mismatch := relate(reading.Document.Subject, artifact); mismatch != "" {
		return fmt.Sprintf("the %s names %s, which is not this artifact", reading.Document.Kind, brief(mismatch))
	}
	return ""
}

// relate says how a subject relates to the artifact, and what it names if that is something else.
// Versions play no part, since the artifact's is only the caller's word.
func relate(subject formats.Subject, artifact attest.Artifact) (describes, mismatch string) {
	digest := artifact.Digest.String()
	hasPurl := subject.Purl.Type != ""
	other := slices.IndexFunc(
		subject.Digests,
		func(d string) bool { return strings.HasPrefix(d, artifact.Digest.Algorithm+":") },
	)
	switch {
	case slices.Contains(subject.Digests, digest), slices.Contains(subject.OtherDigests, digest):
		return describesArtifact, ""
	case hasPurl && !samePackage(subject.Purl, artifact.Package):
		return describesOtherPackage, subject.Purl.String()
	case subject.Image != "" && !strings.EqualFold(subject.Image, artifact.Package.Name):
		return describesOtherPackage, "the image " + subject.Image
	case other >= 0:
		return describesOtherDigest, subject.Digests[other]
	case hasPurl:
		return describesPackage, ""
	}
	return describesUnnamed, ""
}

func samePackage(root purl.Purl, p attest.Package) bool {
	isImage := func(typ string) bool { return typ == "oci" || typ == "docker" }
	// These types name a project or its source, not a package in some registry.
	isProject := slices.Contains([]string{"generic", "swid", "github", "gitlab", "bitbucket"}, root.Type)
	if isProject && root.Type != p.Type || isImage(root.Type) && isImage(p.Type) {
		return strings.EqualFold(root.Name, p.Name)
	}
	return root.Key() == purl.Purl{Type: p.Type, Namespace: p.Namespace, Name: p.Name}.Key()
}
