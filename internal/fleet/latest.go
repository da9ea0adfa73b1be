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
	// Since is when the artifact first came under this version.
	Since time.Time
}

// Latest returns the digests that have a package's highest version, each with that version. Of the versions that have
// no place in the order of its type, such as an image's tags, it adds the one that came last.
func Latest(typ string, releases []Release) map[string]string {
	var highest, unordered []Release
	for _, r := range releases {
		// The first is compared with itself, to learn whether it has a place in the order.
		toBeat := r.Version
		if len(highest) > 0 {
			toBeat = highest[0].Version
		}
		order, ok := vers.Compare(typ, r.Version, toBeat)
		switch {
		case !ok:
			unordered = append(unordered, r)
		case order > 0:
			highest = []Release{r}
		case order == 0:
			highest = append(highest, r)
		}
	}
	latest := map[string]string{}
	if len(unordered) > 0 {
		last := slices.MaxFunc(unordered, func(a, b Release) int { return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.Digest, b.Digest)) })
		latest[last.Digest] = last.Version
	}
	for _, r := range highest {
		latest[r.Digest] = r.Version
	}
	return latest
}
