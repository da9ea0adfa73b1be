package main

import (
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

func TestACommandPointsOutWhatANewcomerForgets(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	u.sh(0, "provgate key public", "this key is new")
	h.Equal(t, u.sh(0, "provgate key public").stderr, "")

	const scan = "provgate scan pkg:oci/app@1 --file p.yaml --gate release --attach testdata/example/sbom.cdx.json"
	h.Lacks(t, u.sh(0, scan+" --policies p.yaml"), "starter pack")
	u.sh(0, scan, "built-in starter pack")
	rescanned := u.sh(0, "provgate rescan --gate release", "built-in starter pack", "No registry was read", "Only passes")
	h.Contains(t, rescanned.stdout, "no result changes")

	u.sh(0, "provgate search --component catalogue", "Found 0 artifacts.", "use --contains")
	u.sh(0, "provgate search CVE-2021-44228", "--finding")
	u.sh(0, "provgate verdicts --until 2001-01-01 --export none", "no audit pack to export")
	pass := summaryURI.FindStringSubmatch(u.sh(0, "provgate list pkg:oci/app@1").stdout)[1]
	u.sh(0, "provgate withdraw --reason r "+pass, "RECALLED", "stays in the registry")
}
