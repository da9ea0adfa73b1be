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

	u.sh(1, "echo rebuilt > app; provgate verify pkg:oci/app@1 --file app --gate release", "The file's digest is sha256:")

	u.sh(0, "provgate search --component catalogue", "Found 0 artifacts.", "use --contains")
	u.sh(0, "provgate search CVE-2021-44228", "--finding")
	u.sh(0, "provgate verdicts --until 2001-01-01 --export none", "no audit pack to export")
	pass := summaryURI.FindStringSubmatch(u.sh(0, "provgate list pkg:oci/app@1").stdout)[1]
	u.sh(0, "provgate withdraw --reason r "+pass, "RECALLED", "stays in the registry")
}

func TestARescanDoesNotFallBackOnTheStarterPack(t *testing.T) {
	u := shopUser(t).with("PROVGATE_POLICIES=")
	u.sh(2, "provgate rescan --gate release", "pkg:npm/shop@1.9.0 was last judged by other policies", "--policies DIR")
	u.sh(0, "provgate verdicts", "Found 2 verdicts.")
	u.sh(0, "provgate verify pkg:npm/shop@1.9.0 --file 9.json --gate release", "built-in starter pack")
	u.sh(0, "provgate policy init starter; provgate rescan --gate release --policies starter", "of 1 artifact judged")
}

func TestACommandThatOpensTheStoreDoesNotPassForTheServers(t *testing.T) {
	u := shopUser(t).with("PROVGATE_SERVER=http://127.0.0.1:1", "PROVGATE_DATA=")
	for _, command := range []string{"provgate store check", "provgate index rebuild"} {
		u.sh(2, command, "PROVGATE_SERVER is set")
		u.sh(0, command+" --data data")
	}
}

func TestAnEmptyArtifactGetsAWarning(t *testing.T) {
	u := newUser(t, "shop.tgz", "", "sbom.json", string(h.SBOM("pkg:npm/b@1.0.0 MIT")))
	const scan = "provgate scan pkg:npm/shop@1 --file shop.tgz --attach sbom.json --gate release"
	u.sh(0, scan, "warning: shop.tgz is empty")
	h.Lacks(t, u.sh(0, "echo built > shop.tgz; "+scan), "is empty")
}

func TestWhatIsWithdrawnShowsInListsAndDryRuns(t *testing.T) {
	for _, where := range []string{"local", "server"} {
		t.Run(where, func(t *testing.T) {
			const shop = " pkg:npm/shop@1.9.0 --file 9.json "
			u := shopUser(t)
			if where == "server" {
				u = u.with("PROVGATE_SERVER=" + u.serve("").URL)
			}
			list := func() []listed { return h.Decode[[]listed](u.sh(0, "provgate list --format json"+shop).stdout) }
			sbom, pass := list()[0], list()[1]
			h.Equal(t, pass.Result, "PASSED")

			u.sh(0, "provgate withdraw --reason wrong "+sbom.URI, "https://cyclonedx.org/bom", "with --undo")
			h.Equal(t, list()[0].Withdrawn, true)
			h.Lacks(t, u.sh(0, "provgate list"+shop, "withdrawn  "), "recalled")
			u.sh(0, "provgate publish --dry-run --attach 9.json"+shop, "warning: this evidence was withdrawn")
			u.sh(1, "provgate scan --dry-run --gate release --attach 9.json"+shop, "warning: this evidence was withdrawn")

			u.sh(0, "provgate withdraw --reason right --undo "+sbom.URI+"; provgate withdraw --reason leaked "+pass.URI)
			h.Lacks(t, u.sh(0, "provgate list"+shop, "release PASSED, recalled"), "withdrawn  ")
		})
	}
}

func TestANarrowGrantIsToldThatItsAnswersAreNarrow(t *testing.T) {
	const note = "only the packages that the caller is granted"
	u := shopUser(t)
	u.write("served/p.yaml", h.Deny("pkg:npm/bad")+
		h.Access("web", "read-attestations", `"pkg:npm/web"`)+h.Access("all", "read-attestations", `"pkg:*"`),
		"config.yaml", `basic.identities: {web: "{noop}pw", all: "{noop}pw"}`)
	u = u.with("PROVGATE_SERVER="+u.serve("--policies served --config config.yaml").URL, "PROVGATE_PASSWORD=pw")
	for _, question := range []string{"provgate search shop", "provgate verdicts"} {
		u.with("PROVGATE_USERNAME=web").sh(0, question, "Found 0", note)
		h.Lacks(t, u.with("PROVGATE_USERNAME=all").sh(0, question, "Found 2"), note)
	}
}

func TestAReplayOfManyPacksTellsAChangeFromAFailure(t *testing.T) {
	u := shopUser(t)
	u.sh(0, "provgate key public > key.pem; provgate verdicts --export packs")
	u.sh(0, "provgate replay packs --key key.pem --policies p.yaml", "2 of 2 packs reproduced; rows would change in 0.")
	u.sh(1, "provgate replay packs --key key.pem --policies next.yaml", "2 of 2 packs reproduced; rows would change in 2.")
}
