package formats

import (
	"cmp"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/vers"
)

// vexStatus is OpenVEX's word for a state of CycloneDX's analysis.
func vexStatus(state scalar) string {
	switch word := strings.ToLower(string(state)); word {
	case "not_affected", "false_positive":
		return "not_affected"
	case "resolved", "resolved_with_pedigree":
		return "fixed"
	case "exploitable":
		return "affected"
	case "in_triage":
		return "under_investigation"
	default:
		return word
	}
}

// readAnalyses gives a VEX statement for each thing that an analysed vulnerability affects.
func (b *cycloneDX) readAnalyses(r *Reading, inventory *cycloneDXInventory) {
	for _, v := range b.Vulnerabilities {
		if v.Analysis.State == "" {
			continue
		}
		made := parseTime(string(v.Analysis.Updated), string(v.Analysis.Issued), b.Metadata.Timestamp)
		base := newVEXStatement(v.names(), vexStatus(v.Analysis.State), string(v.Analysis.Justification), made)
		if len(v.Affects) == 0 {
			base.OwnFinding = new("")
			r.VEX = append(r.VEX, base)
		}
		for _, affects := range v.Affects {
			affected, isRoot := inventory.resolve(affects.Ref, b.Serial)
			if affected == nil {
				unresolved := base
				unresolved.OwnFinding = new(string(affects.Ref))
				unresolved.ProductName = string(affects.Ref)
				r.VEX = append(r.VEX, unresolved)
			}
			for _, c := range affected {
				for _, release := range affects.releasesOf(c) {
					r.VEX = append(r.VEX, inventory.statementAbout(base, release, isRoot))
				}
			}
		}
	}
}

// affectedRelease is a component in a version that an analysis is limited to.
type affectedRelease struct {
	component
	// doubt says why the analysis may not be about this version.
	doubt string
}

func (a cycloneDXAffects) releasesOf(c component) []affectedRelease {
	typ, version := "npm", c.release() // Without a purl, semantic versions are the best guess.
	if parsed, err := c.parsePurl(); err == nil {
		typ, version = parsed.Type, parsed.Version
	}
	var releases []affectedRelease
	var limits []string
	for _, limit := range a.Versions {
		limits = append(limits, string(cmp.Or(limit.Version, limit.Range)))
		switch {
		case version == "" && limit.Version != "":
			release := affectedRelease{component: c}
			release.version = string(limit.Version)
			releases = append(releases, release)
		case version != "" && strings.TrimPrefix(string(limit.Version), "v") == strings.TrimPrefix(version, "v"),
			rangeHolds(string(limit.Range), typ, version):
			return []affectedRelease{{component: c}}
		}
	}
	if len(releases) == len(limits) && len(limits) > 0 {
		return releases
	}
	whole := affectedRelease{component: c}
	if len(limits) > 0 {
		whole.doubt = "it is limited to the versions " + strings.Join(limits, ", ")
	}
	return append(releases, whole)
}

// rangeHolds reads a vers range by the package's own order, whichever scheme the range names.
func rangeHolds(text, typ, version string) bool {
	if rest, ok := strings.CutPrefix(text, "vers:"); ok {
		_, text, _ = strings.Cut(rest, "/")
	}
	parsed, err := vers.Parse(typ, text)
	if err != nil {
		return false
	}
	inside, known := parsed.Contains(version)
	return inside && known
}

// statementAbout makes the root the product, and any other component a subcomponent of it.
func (x *cycloneDXInventory) statementAbout(s VEXStatement, release affectedRelease, isRoot bool) VEXStatement {
	var finding Finding
	finding.setComponent(release.component)
	s.OwnFinding = &finding.Package
	s.Doubt = release.doubt
	switch {
	case isRoot:
		s.setRoot(release.component)
	case len(x.roots) == 0:
		s.setComponent(release.component)
	default:
		s.setRoot(x.roots[0])
		s.Subcomponents = []Identity{finding.Identity}
	}
	return s
}

func (s *VEXStatement) setRoot(root component) {
	s.setComponent(root)
	s.OfRoot = s.Product.Key == ""
	if !s.OfRoot {
		return
	}
	name := strings.ToLower(root.name)
	if reference, ok := parseImage(name); ok && root.kind == "container" {
		s.RootName = reference.name
		s.Tag = reference.tag
		return
	}
	s.RootName = strings.Trim(name[strings.LastIndexAny(name, "/:")+1:], ".")
}

func (s *VEXStatement) setComponent(c component) {
	s.ProductName = strings.TrimSuffix(c.name+"@"+c.version, "@")
	s.Digests = slices.Concat(c.digests, digestsIn(c.version))
	if parsed, err := c.parsePurl(); err == nil {
		s.setPurl(parsed)
	} else if digestsIn(c.version) == nil {
		s.Product.Version = strings.TrimPrefix(c.release(), "v")
	}
	s.Digests = distinct(s.Digests)
}
