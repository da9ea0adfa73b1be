package ledger_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	h "github.com/provgate/provgate/internal/harness"
)

// Stores that exist depend on these.
func TestKeysNeverChange(t *testing.T) {
	for purl, want := range map[string]string{
		"pkg:maven/org.Example/shop":    "packages/maven+org.=45xample+shop~/",
		"pkg:npm/%40scope/JSONStream":   "packages/npm+=40scope+=4a=53=4f=4e=53tream~/",
		"pkg:pypi/My_Lib":               "packages/pypi+my-lib~/",
		"pkg:golang/Example.org/Team/x": "packages/golang+example.org+team+x~/",
		"pkg:oci/App":                   "packages/oci+app~/",
	} {
		t.Run(purl, func(t *testing.T) {
			h.Equal(t, ledger.PackageFolder(h.Must(attest.ParsePackage(purl))), want)
		})
	}
	id := ledger.OwnID("a")
	event := ledger.Event{Time: time.Unix(1, 0).UTC(), Label: "passed", ID: id}
	h.Equal(t, event.String(), "7fffffffc46535ff_passed_"+id)
	h.Equal(t, h.Must(ledger.ParseEvent(event.String())), event)
}

func TestNoNameEscapesOrCollides(t *testing.T) {
	segment := regexp.MustCompile(`^packages/[a-z][a-z0-9._+=~-]{0,254}/$`)
	seen := map[string]attest.Package{}
	h.Property(t, func(t *rapid.T) {
		name := strings.Repeat("x", rapid.SampledFrom([]int{0, 0, 170, 900}).Draw(t, "padding")) +
			rapid.StringOfN(rapid.RuneFrom([]rune(`aA./\+=~%2b é`)), 1, 5, -1).Draw(t, "name")
		p, err := attest.NewPackage("generic", name)
		if err != nil {
			t.Skip()
		}
		folder := ledger.PackageFolder(p)
		if other, ok := seen[folder]; !segment.MatchString(folder) || ok && other != p {
			t.Fatalf("%q has the folder %q, as has %q", p, folder, other)
		}
		seen[folder] = p
		if back, ok := ledger.PackageOf(
			strings.TrimPrefix(folder, ledger.Packages),
		); ok && back != p ||
			!ok && len(name) < 100 {
			t.Fatalf("%q came back as %q", p, back)
		}
	})
}
