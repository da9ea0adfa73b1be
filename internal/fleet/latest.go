package fleet

import (
	"cmp"
	"slices"
	"time"

	"github.com/provgate/provgate/internal/vers"
)

// Release is one artifact of a package, under one version.
type Release struct {
	Digest, Version string
	// Since is when it first came.
	Since time.Time
}

// Latest returns the digests that have a package's highest version. If any version has no place in the
// order of its type, as with an image's tags, it returns the one that came last.
func Latest(typ string, releases []Release) map[string]bool {
	latest := map[string]bool{}
	if len(releases) == 0 {
		return latest
	}
	highest := releases[0].Version
	for _, r := range releases {
		order, ok := vers.Compare(typ, r.Version, highest)
		if !ok {
			last := slices.MaxFunc(releases, func(a, b Release) int {
				return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.Digest, b.Digest))
			})
			return map[string]bool{last.Digest: true}
		}
		if order > 0 {
			highest = r.Version
			clear(latest)
		}
		if order >= 0 {
			latest[r.Digest] = true
		}
	}
	return latest
}
