package engine_test

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	h "github.com/provgate/provgate/internal/harness"
)

// Short and long lists are searched in different ways. Go's own matcher says what each must find,
// once its star too takes at least one letter.
func TestADenyListOfAnyLengthFindsEveryNameThatFits(t *testing.T) {
	for seed, entries := range []int{1, 3, 8, 30, 33, 40, 120, 300} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		word := func(length int) (text string) {
			for range length {
				text += string("abcd"[random.IntN(4)])
			}
			return text
		}
		group := func() string { return []string{"pkg:npm/", "pkg:maven/a/", "pkg:maven/ab/"}[random.IntN(3)] }
		var patterns, purls, want []string
		for range entries {
			parts := []string{word(random.IntN(5)), word(2 + random.IntN(4)), word(random.IntN(2))}
			patterns = append(patterns, group()+strings.ReplaceAll(strings.Join(parts, "*"), "**", "*"))
		}
		for range 400 {
			name := group() + word(3+random.IntN(9))
			if random.IntN(20) == 0 {
				name = strings.ReplaceAll(patterns[random.IntN(entries)], "*", word(random.IntN(3)))
			}
			purls = append(purls, name+"@1")
			if slices.ContainsFunc(patterns, func(p string) bool { return h.Must(path.Match(strings.ReplaceAll(p, "*", "?*"), name)) }) {
				want = append(want, name+"@1")
			}
		}
		slices.Sort(want)
		found := h.Items(h.New(t, h.Deny(patterns...)).Attach(h.SBOM(purls...)).Expect(failed))
		h.Equal(t, slices.Sorted(slices.Values(found)), slices.Compact(want))
	}
}

// Every name holds a wildcard's text and none fits, which is the most work that a passing scan can be given.
func BenchmarkWildcards(b *testing.B) {
	for _, size := range []int{100, 1000} {
		b.Run(fmt.Sprintf("%d packages and wildcards", size), func(b *testing.B) {
			var patterns, purls []string
			for i := range size {
				patterns = append(patterns, fmt.Sprintf("pkg:npm/lib-%d-*@9.*", i))
				purls = append(purls, fmt.Sprintf("pkg:npm/lib-%d-core@1.0.0", i))
			}
			r := h.New(b, h.Deny(patterns...)).Attach(h.SBOM(purls...))
			r.Expect(passed)
			for b.Loop() {
				h.Must(r.Scan(b.Context(), engine.ScanRequest{Artifact: h.Shop, Gate: "release", DryRun: true}))
			}
		})
	}
}
