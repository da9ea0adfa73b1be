package evidence

import (
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/purl"
)

// The kinds of mention, each with what its Name is.
const (
	MentionPackage     = "package"     // its key
	MentionCoordinates = "coordinates" // the group and name of a component without a purl
	MentionBadPurl     = "bad-purl"    // as much of it as can be decoded
	MentionComponent   = "component"   // the name alone, in lower case, of what has no purl or is named by a report
	MentionLicense     = "license"     // its id, in lower case
	MentionFinding     = "finding"     // an id or an alias, in lower case
)

// Mention is something in a document that a search can find.
type Mention struct {
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Label is for people.
	Label string `json:"label"`
	// Type is that of a bad purl, if it shows one.
	Type string `json:"type,omitempty"`
	// Version has its epoch. For a finding it is the purl that has it, and not only the version.
	Version string `json:"version,omitempty"`
	Loose   bool   `json:"loose,omitzero"`
	// Own is set for the artifact and its root, which no wildcard fits.
	Own bool `json:"own,omitzero"`
}

// IsSBOM reports whether policies about packages judge the document.
func IsSBOM(r formats.Reading) bool {
	return r.Packages != nil && (r.Roles == nil || slices.Contains(r.Roles, formats.RoleSBOM))
}

// Mentions returns all that a deny list looks at in a document, as rego/provgate/kinds/package_url has it,
// and its licences and findings.
func Mentions(r formats.Reading, a attest.Artifact) iter.Seq[Mention] {
	if !IsSBOM(r) {
		return slices.Values(findingsIn(r))
	}
	others := slices.Concat(namelessIn(r), rootsOf(r, a), licensesIn(r.Licenses), licensesIn(r.RootLicenses), findingsIn(r))
	return func(yield func(Mention) bool) {
		if yieldPackages(r, yield) {
			slices.Values(others)(yield)
		}
	}
}

func mentionOf(p *formats.Package, key string) Mention {
	version := p.Version
	if p.Epoch != "" {
		version = p.Epoch + ":" + version
	}
	return Mention{Kind: MentionPackage, Name: key, Label: p.Purl, Version: version, Loose: p.Loose}
}

// yieldPackages reports whether more are wanted.
func yieldPackages(r formats.Reading, yield func(Mention) bool) bool {
	index := r.PackageIndex
	if r.SubpathIndex != nil {
		index = r.SubpathIndex
	}
	for group, names := range index {
		for name, ids := range names {
			for _, id := range ids {
				if !yield(mentionOf(r.Packages[id], group+"/"+name)) {
					return false
				}
			}
		}
	}
	return true
}

func coordinates(path, version string) Mention {
	label := strings.TrimSuffix(path+"@"+version, "@")
	return Mention{Kind: MentionCoordinates, Name: path, Label: label, Version: version}
}

// component takes a purl, or a name that may end in a version.
func component(written, remark string) Mention {
	name := written
	if p, err := purl.Parse(written); err == nil {
		name = p.Name
	} else if at := strings.LastIndexByte(name, '@'); at > 0 {
		name = name[:at]
	}
	return Mention{Kind: MentionComponent, Name: ComponentName(name), Label: brief(written) + ", " + remark}
}

// ComponentName leaves out a group or a scope, and folds what ecosystems do.
func ComponentName(name string) string {
	return strings.ToLower(strings.ReplaceAll(name[strings.LastIndexAny(name, "/:")+1:], "_", "-"))
}

func withVersion(entry formats.Unidentified) string {
	if entry.Version == "" {
		return entry.Name
	}
	return strings.TrimSuffix(entry.Name, "@"+entry.Version) + "@" + entry.Version
}

func namelessIn(r formats.Reading) (mentions []Mention) {
	for _, entry := range slices.Concat(r.Unidentified, r.OtherComponents) {
		switch {
		case entry.Purl != "":
			mentions = append(mentions, Mention{Kind: MentionBadPurl, Name: entry.Text, Label: entry.Purl, Type: entry.Type})
			if entry.Name != "" {
				mentions = append(mentions, component(withVersion(entry), "whose purl does not parse"))
			}
		case entry.Path != "":
			mentions = append(mentions, coordinates(entry.Path, entry.Version))
		default:
			mentions = append(mentions, component(withVersion(entry), "which has no purl"))
		}
	}
	return mentions
}

func rootsOf(r formats.Reading, a attest.Artifact) (mentions []Mention) {
	p := a.Package
	itself := formats.NewPackage(purl.Purl{Type: p.Type, Namespace: p.Namespace, Name: p.Name, Version: a.Version})
	root := r.Root
	hasPurl := root != nil && root.Purl != ""
	isSamePackage := hasPurl && root.Key() == itself.Key()
	standsForIt := isSamePackage && (root.Version == "" || root.Version == itself.Version)
	if standsForIt || !isSamePackage || !itself.Loose {
		own := mentionOf(itself, itself.Key())
		own.Own = true
		mentions = append(mentions, own)
	}
	if hasPurl && !standsForIt {
		mention := mentionOf(root, root.Key())
		mention.Own = true
		if r.Document != nil {
			describes, _ := relate(r.Document.Subject, a)
			mention.Own = describes != describesOtherPackage
		}
		mentions = append(mentions, mention)
	}
	if root != nil && root.Path != "" {
		own := coordinates(root.Path, root.Version)
		own.Own = true
		mentions = append(mentions, own)
	}
	return mentions
}

func licensesIn(licenses map[string]*formats.License) (mentions []Mention) {
	for expression, license := range licenses {
		for _, term := range slices.Concat(license.Alternatives...) {
			for _, id := range slices.Concat([]string{term.ID}, term.Family) {
				mentions = append(mentions, Mention{Kind: MentionLicense, Name: strings.ToLower(id), Label: brief(expression)})
			}
		}
	}
	return mentions
}

// advisoryID finds one in the name of a SARIF rule, to which Grype adds the package's.
var advisoryID = regexp.MustCompile(`(?i)CVE-\d{4}-\d+|GHSA(-\w{4}){3}`)

func findingsIn(r formats.Reading) (mentions []Mention) {
	for _, finding := range slices.Concat(r.Findings, r.IgnoredFindings) {
		label := strings.TrimSuffix(finding.ID+" in "+finding.Package, " in ")
		for _, id := range slices.Concat([]string{finding.ID}, finding.Aliases) {
			mentions = append(mentions, Mention{Kind: MentionFinding, Name: strings.ToLower(id), Label: label, Version: finding.Package})
		}
		if finding.Package != "" {
			named := component(finding.Package, "which a report names")
			named.Version = finding.Package
			mentions = append(mentions, named)
		}
	}
	for _, result := range r.Results {
		for _, id := range append(advisoryID.FindAllString(result.Rule, -1), result.Rule) {
			mentions = append(mentions, Mention{Kind: MentionFinding, Name: strings.ToLower(id), Label: brief(result.Rule) + " in a SARIF log"})
		}
	}
	for _, statement := range r.VEX {
		if statement.Status == "not_affected" || statement.Status == "fixed" {
			continue
		}
		for _, id := range statement.Vulnerabilities {
			label := brief(id + ", which a VEX document calls " + statement.Status)
			mentions = append(mentions, Mention{Kind: MentionFinding, Name: strings.ToLower(id), Label: label})
		}
	}
	return mentions
}
