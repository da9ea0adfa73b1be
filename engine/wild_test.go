package engine_test

import (
	"cmp"
	"maps"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	h "github.com/provgate/provgate/internal/harness"
)

// firstReading is empty if the file holds no plain document.
func firstReading(content intake.Content) formats.Reading {
	if len(content.Documents) == 0 {
		return formats.Reading{}
	}
	return formats.Read(content.Documents[0].Type, content.Documents[0].JSON)
}

// With -v, this lists the commonest texts that are not known.
func TestMostLicencesInRealSBOMsAreKnown(t *testing.T) {
	dir := t.TempDir()
	h.OK(t, exec.Command("tar", "-xf", h.Corpus(t, "wild.tar.xz"), "-C", dir).Run())
	stated := 0
	unknown := map[string]int{}
	for _, file := range h.Files(t, dir) {
		content, err := intake.Read(h.Must(os.ReadFile(file)), intake.Limits{Bytes: 64 << 20, Depth: 200, Signatures: 32})
		if err != nil {
			continue // It is the list of origins.
		}
		for expression, l := range firstReading(content).Licenses {
			if expression == license.NoAssertion || expression == "NONE" {
				continue
			}
			stated += len(l.Packages)
			if slices.ContainsFunc(slices.Concat(l.Alternatives...), func(term license.Term) bool { return !term.Known }) {
				unknown[expression] += len(l.Packages)
			}
		}
	}
	known := stated
	commonest := slices.SortedFunc(maps.Keys(unknown), func(a, b string) int {
		return cmp.Or(unknown[b]-unknown[a], cmp.Compare(a, b))
	})
	for i, expression := range commonest {
		known -= unknown[expression]
		if i < 20 {
			t.Logf("%5d  %.150s", unknown[expression], expression)
		}
	}
	t.Logf("%d of %d are known", known, stated)
	if stated < 10_000 || known*100 < stated*92 {
		t.Error("fewer than 92% of the stated licences are known")
	}
}

func TestEveryRealReleaseCanBeDeniedByItsPurl(t *testing.T) {
	dir := t.TempDir()
	h.OK(t, exec.Command("tar", "-xf", h.Corpus(t, "wild.tar.xz"), "-C", dir).Run())
	tried := map[string]bool{}
	for _, file := range h.Files(t, dir) {
		content, _ := intake.Read(h.Must(os.ReadFile(file)), intake.Limits{Bytes: 64 << 20, Depth: 200, Signatures: 32})
		for purl, p := range firstReading(content).Packages {
			// A few hand-written SBOMs leave out a distribution, which a pattern must give as **.
			if tried[purl] || p.Loose || p.Type == "deb" && p.Namespace == "" {
				continue
			}
			tried[purl] = true
			parsed, err := pattern.ParsePurl(purl)
			if err = cmp.Or(err, parsed.CheckPackage()); err != nil {
				t.Errorf("%s: %v", purl, err)
			}
		}
	}
	t.Logf("%d purls", len(tried))
	h.Equal(t, len(tried) > 5000, true)
}
