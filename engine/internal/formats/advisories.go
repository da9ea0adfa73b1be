package formats

import (
	"cmp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/vers"
)

func names(advisories ...attest.Advisory) []string {
	var all []string
	for _, a := range advisories {
		all = append(append(all, a.ID), a.Aliases...)
	}
	return all
}

// groupAliases joins advisories that share a name, directly or through others.
func groupAliases(advisories []attest.Advisory) (groups [][]attest.Advisory) {
	byName := map[string][]int{}
	for i, advisory := range advisories {
		for _, name := range names(advisory) {
			byName[name] = append(byName[name], i)
		}
	}
	isGrouped := make([]bool, len(advisories))
	for first := range advisories {
		var group []attest.Advisory
		for pending := []int{first}; len(pending) > 0; pending = pending[1:] {
			i := pending[0]
			if isGrouped[i] {
				continue
			}
			isGrouped[i] = true
			group = append(group, advisories[i])
			for _, name := range names(advisories[i]) {
				pending = append(pending, byName[name]...)
				delete(byName, name)
			}
		}
		if group != nil {
			groups = append(groups, group)
		}
	}
	return groups
}

// withAdvisories returns the finding, which has only its package so far, for a group of aliases.
func (f Finding) withAdvisories(advisories []attest.Advisory) Finding {
	slices.SortFunc(advisories, func(a, b attest.Advisory) int { return cmp.Compare(a.ID, b.ID) })
	f.ID = advisories[0].ID
	f.Aliases = slices.DeleteFunc(distinct(names(advisories...)), func(name string) bool { return name == f.ID })
	var fixes []string
	var rated rating
	for _, a := range advisories {
		rated.addWord(a.Rating)
		for _, severity := range a.Severity {
			rated.addScoreText(severity.Score, severity.Type)
		}
		fixes = append(fixes, a.FixedVersions...)
	}
	f.rate(rated)
	f.FixedVersions = laterVersions(f.Identity, fixes)
	f.Fixable = new(len(f.FixedVersions) > 0)
	for _, a := range advisories {
		if a.Malicious {
			// Removing the package is the fix, so onlyFixable must not excuse it.
			f.Severity, f.CVSS, f.Fixable = "critical", new(10.0), new(true)
		}
	}
	return f
}

// laterVersions drops the fixes of older release lines, and puts the nearest fix first.
func laterVersions(p Identity, versions []string) []string {
	typ, _, _ := strings.Cut(p.Key, "/")
	versions = slices.DeleteFunc(versions, func(version string) bool {
		order, ok := vers.Compare(typ, version, p.Version)
		// A distribution's fix is a version of the source package, which may be numbered otherwise.
		return ok && order <= 0 && typ != "deb" && typ != "apk"
	})
	slices.SortFunc(versions, func(a, b string) int {
		order, _ := vers.Compare(typ, a, b)
		return cmp.Or(order, cmp.Compare(a, b))
	})
	return slices.Compact(versions)
}
