package osvrecord

import (
	"maps"
	"regexp"
	"slices"

	"github.com/provgate/provgate/engine/attest"
)

var cveOfADistribution = regexp.MustCompile(`^[A-Z]+-(CVE-)`)

// faults returns what a distribution's record is about. It lists a CVE twice: by that name, and by its own.
func (r Record) faults() (ids []string) {
	for _, id := range r.Upstream {
		ids = append(ids, cveOfADistribution.ReplaceAllString(id, "$1"))
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// FoldBulletins takes one package's advisories, and their records by id. A bulletin such as a DSA or a USN has no severity,
// and mostly repeats the records of its CVEs. It stays only for those that have none.
func FoldBulletins(advisories []attest.Advisory, records map[string]Record) (folded []attest.Advisory) {
	var bulletins []attest.Advisory
	positions := map[string][]int{}
	for _, a := range advisories {
		if len(records[a.ID].faults()) > 1 && len(a.Severity) == 0 && a.Rating == "" && !a.Malicious {
			bulletins = append(bulletins, a)
			continue
		}
		for _, name := range append([]string{a.ID}, a.Aliases...) {
			positions[name] = append(positions[name], len(folded))
		}
		folded = append(folded, a)
	}
	fixes := map[string][]string{}
	for _, bulletin := range bulletins {
		var unlisted []string
		for _, id := range records[bulletin.ID].faults() {
			if positions[id] == nil {
				unlisted = append(unlisted, id)
			} else if fixes[id] == nil {
				fixes[id] = bulletin.FixedVersions
			}
		}
		if len(unlisted) == 1 {
			bulletin.Aliases = append(bulletin.Aliases, unlisted[0])
		}
		if len(unlisted) > 0 {
			folded = append(folded, bulletin)
		}
	}
	// A CVE's own record may not know of the fix yet.
	for _, id := range slices.Sorted(maps.Keys(fixes)) {
		for _, i := range positions[id] {
			if len(folded[i].FixedVersions) == 0 {
				folded[i].FixedVersions = fixes[id]
			}
		}
	}
	return folded
}
