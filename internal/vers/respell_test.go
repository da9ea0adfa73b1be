package vers_test

import (
	"fmt"
	"testing"

	"deps.dev/util/semver"
	"pgregory.net/rapid"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

// The offered spelling is held to deps.dev's reading of the range as npm means it.
func TestARespeltRangeHoldsTheSameReleases(t *testing.T) {
	release := rapid.Custom(func(t *rapid.T) string {
		number := rapid.IntRange(0, 3)
		return fmt.Sprintf("%d.%d.%d", number.Draw(t, "major"), number.Draw(t, "minor"), number.Draw(t, "patch"))
	})
	h.Property(t, func(t *rapid.T) {
		low := release.Draw(t, "low")
		written := rapid.SampledFrom([]string{
			"^" + low, "~" + low, low + " - 4.1.1", ">=" + low + " <4.0.0",
			low[:3] + ".x", "<=" + low[:3] + ".x", ">" + low[:1] + ".*",
		}).Draw(t, "range")
		if _, err := vers.Parse("npm", written); err == nil {
			t.Fatalf("%s parses", written)
		}
		version := release.Draw(t, "version")
		got, _ := h.Must(vers.Parse("npm", vers.Respell("npm", written))).Contains(version)
		if want := h.Must(semver.NPM.ParseConstraint(written)).Match(version); got != want {
			t.Fatalf("%s in %s, respelt %s: %t", version, written, vers.Respell("npm", written), got)
		}
	})
}
