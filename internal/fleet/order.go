package fleet

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/vers"
)

// ComparePurls orders each package's versions as its ecosystem does, from the lowest.
func ComparePurls(a, b string) int {
	nameA, versionA, _ := strings.Cut(a, "@")
	nameB, versionB, _ := strings.Cut(b, "@")
	if nameA != nameB {
		return cmp.Compare(nameA, nameB)
	}
	typ, _, _ := strings.Cut(strings.TrimPrefix(nameA, "pkg:"), "/")
	return cmp.Or(compareVersions(typ, unescaped(versionA), unescaped(versionB)), cmp.Compare(versionA, versionB))
}

func unescaped(version string) string {
	plain, _ := url.PathUnescape(version) // provgate escaped it.
	return plain
}

// SortNewestFirst orders one package's artifacts by version, and then by when they came.
func SortNewestFirst(releases []Status) {
	slices.SortStableFunc(releases, func(a, b Status) int {
		order := compareVersions(a.Artifact.Package.Type, b.Artifact.Version, a.Artifact.Version)
		return cmp.Or(order, b.Since.Compare(a.Since))
	})
}

// compareVersions takes the versions that have no place in the order to be equal, and below all others.
func compareVersions(typ, a, b string) int {
	if order, ok := vers.Compare(typ, a, b); ok {
		return order
	}
	rank := func(version string) int {
		if _, ok := vers.Compare(typ, version, version); ok {
			return 1
		}
		return 0
	}
	return rank(a) - rank(b)
}
