package vers_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

// versionsOf draws versions from a small space, so that they often share a prefix.
func versionsOf(typ string) *rapid.Generator[string] {
	const numbers = `[12](\.[01]){0,2}`
	switch typ {
	case "maven":
		// Maven's own order has cycles among stranger versions: 1 < 1-1 < 1.0.alpha.1 < 1.
		return rapid.StringMatching(numbers + `([.-](RC1|M2|Final|SNAPSHOT|jre|sp1|1))?`)
	case "pypi":
		return rapid.StringMatching(numbers + `(a1|rc[12])?(\.post1)?(\.dev1)?(\+[a1])?`)
	case "composer":
		return rapid.StringMatching(numbers + `(-(a|beta|RC|p)[12]?)?(-dev)?`)
	case "gem":
		return rapid.StringMatching(numbers + `(\.[ab01]){0,3}`)
	case "deb", "rpm":
		return rapid.StringMatching(`([01]:)?` + numbers + `[~+a]?1?(-[12](\+b1)?)?`)
	case "apk":
		return rapid.StringMatching(numbers + `a?(_(rc|p)1?)?(-r[01])?`)
	}
	return rapid.StringMatching(`1\.[01]\.[01](-[ab12](\.[a1])?)?(\+[a1])?`)
}

func TestOrderIsAntisymmetricAndTransitive(t *testing.T) {
	for _, typ := range orderedTypes {
		t.Run(typ, func(t *testing.T) {
			versions := rapid.SliceOfN(versionsOf(typ), 3, 3)
			h.Property(t, func(t *rapid.T) {
				compare := func(a, b string) int {
					result, ok := vers.Compare(typ, a, b)
					if back, _ := vers.Compare(typ, b, a); !ok || back != -result {
						t.Fatalf("%s against %s: %d and %d, comparable %t", a, b, result, back, ok)
					}
					return result
				}
				v := versions.Draw(t, "versions")
				slices.SortFunc(v, compare)
				if compare(v[0], v[2]) != min(compare(v[0], v[1]), compare(v[1], v[2])) {
					t.Fatalf("%q are not in one order", v)
				}
			})
		})
	}
}

func TestEverySpellingIsTheSameRelease(t *testing.T) {
	for _, typ := range orderedTypes {
		t.Run(typ, func(t *testing.T) {
			versions := versionsOf(typ)
			h.Property(t, func(t *rapid.T) {
				version := versions.Draw(t, "version")
				for _, spelling := range vers.Spellings(typ, version) {
					if !vers.SameRelease(typ, spelling, version) {
						t.Fatalf("denying %s misses %s", spelling, version)
					}
				}
			})
		})
	}
}

func TestAnyTextIsItsOwnRelease(t *testing.T) {
	texts := rapid.OneOf(rapid.String(), rapid.StringMatching(`(go|v|[01]|[-.:+~^_! ]|rc|X:|b1|é){0,7}`))
	for _, typ := range append([]string{"generic"}, orderedTypes...) {
		t.Run(typ, func(t *testing.T) {
			h.Property(t, func(t *rapid.T) {
				a := texts.Draw(t, "a")
				b := texts.Draw(t, "b")
				if !vers.SameRelease(typ, a, a) || vers.Spellings(typ, a)[0] != a {
					t.Fatalf("%q is not itself", a)
				}
				// The rest only has to return.
				vers.SameRelease(typ, a, b)
				vers.IsLoose(typ, a)
				if r, err := vers.Parse(typ, "<="+a); err == nil {
					r.Contains(b)
				}
			})
		})
	}
}
