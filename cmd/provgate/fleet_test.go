package main

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
	h "github.com/provgate/provgate/internal/harness"
)

// shopUser has two releases of one package, of which the second fails.
func shopUser(t *testing.T) *user {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/bad"), "next.yaml", h.Deny("pkg:npm/b"),
		"9.json", string(h.SBOM("pkg:npm/b@1.0.0 MIT", "pkg:npm/gone@1.0.0 MIT", "pkg:npm/same@1.0.0 MIT")),
		"10.json", string(h.SBOM("pkg:npm/c@1.0.0 MIT", "pkg:npm/bad@1.0.0 MIT", "pkg:npm/same@2.0.0 BUSL-1.1")),
	).with("PROVGATE_DATA=data", "PROVGATE_POLICIES=p.yaml")
	u.sh(0, "provgate scan pkg:npm/shop@1.9.0 --file 9.json --attach 9.json --gate release")
	u.sh(1, "provgate scan pkg:npm/shop@1.10.0 --file 10.json --attach 10.json --gate release")
	return u
}

func TestTheQuestionsReadTheSameLocallyAndFromAServer(t *testing.T) {
	u := shopUser(t)
	u.sh(0, "test ! -e data/.index")
	for name, u := range map[string]*user{"local": u, "server": u.with("PROVGATE_SERVER=" + u.serve("").URL)} {
		t.Run(name, func(t *testing.T) {
			u := u.in(t)
			out := u.sh(0, "provgate search shop").stdout
			h.Equal(t, strings.Index(out, "@1.9.0") < strings.Index(out, "@1.10.0"), true)
			h.Lacks(t, u.sh(0, "provgate search --latest", "shop@1.10.0"), "1.9.0")
			h.Lacks(t, u.sh(0, "provgate list pkg:npm/shop@1.9.0", "release PASSED"), "FAILED")
			u.sh(0, "provgate list pkg:npm/shop@3", "Nothing is stored")
			u.sh(0, "provgate search --contains pkg:mvn/a/b", `did you mean "maven"`)
			u.sh(0, "provgate list pkg:npm/shop --format json", `"result": "PASSED"`, `"result": "FAILED"`, `"gate": "release"`)

			verdicts := h.Decode[[]fleet.Verdict](u.sh(0, "provgate verdicts --format json").stdout)
			diff := "provgate diff " + verdicts[1].SummaryURI + " " + verdicts[0].SummaryURI
			u.sh(0, diff, "~ package", "1.0.0 -> 2.0.0", "- package", "+ violation")
			u.sh(0, diff+" --format csv", "policy,PackageUrl/deny,satisfied,unsatisfied\n", "package,pkg:npm/gone,1.0.0,\n",
				"license,pkg:npm/same,MIT,BUSL-1.1\n", "violation,PackageUrl/deny,,pkg:npm/bad@1.0.0 is denied")

			u.sh(1, "provgate impact --policies next.yaml --gate release --format markdown",
				"### Gate release: 1 would fail and 1 would pass, of 2 artifacts judged", "**PackageUrl/deny: 1 would fail**", "- `pkg:npm/shop@1.9.0`")
			u.sh(0, "provgate impact --policies next.yaml --gate release --latest", "1 would pass, of 1 artifact judged")

			u.sh(0, "provgate key public > key.pem; provgate verdicts --export "+name, "Exported 2 audit packs")
			u.sh(2, "provgate verdicts --export "+name, "not an empty folder")
			u.sh(0, fmt.Sprintf("tar czf one.tar.gz ./%s/$(ls %[1]s | head -1); provgate replay one.tar.gz --key key.pem", name), "REPRODUCED")
			u.sh(1, fmt.Sprintf("cp one.tar.gz %s; echo >> %[1]s/$(ls %[1]s | head -1)/input.json; provgate replay %[1]s --key key.pem", name),
				"NOT REPRODUCED", "2 of 3 packs reproduced")

			for args, message := range map[string]string{
				"search --contains log4j":                           `starts with "pkg:"`,
				"search --contains pkg:npm/b --range '>>1'":         "bad range",
				"search --contains pkg:npm/b@1.0.0 --range '<2'":    "not both",
				"search --range '<2'":                               "name that with contains",
				"search --contains ''":                              "with a value",
				"search --finding a --finding b":                    "give it once",
				"search --finding CVE-1,CVE-2":                      "one id",
				"search --gate relase":                              `did you mean "release"`,
				"search --result green":                             "PASSED or FAILED",
				"search --format yaml":                              "text, json, csv",
				"verdicts --since 2026-02-01 --until 2026-01-31":    "is before since",
				"verdicts --since yesterday":                        "neither a date",
				"verdicts --waiver nobodys":                         "there is no waiver",
				"verdicts --policy PackageUrl/dney":                 `did you mean "PackageUrl/deny"`,
				"verdicts --state red":                              "the state must be one of",
				"verdicts shop":                                     "bad purl pattern",
				"impact --policies p.yaml --gate staging":           "not found",
				"impact pkg:npm/a --policies p.yaml --gate release": "nothing was judged",
				"rescan": "the gate is missing",
			} {
				h.Equal(t, strings.Count(u.sh(2, "provgate "+args, message).String(), "\n"), 1)
			}
		})
	}
}

func TestTheLatestTagIsTheLastToComeWhicheverDigestItNames(t *testing.T) {
	u := newUser(t, "c", "c", "d", "d", "deny.yaml", h.Deny("pkg:npm/a"), "sbom.json", string(h.SBOM("pkg:npm/a@1")))
	u.sh(0, `scan() { provgate scan $1 --file $2 --attach sbom.json --gate release; }
		scan pkg:oci/app@stable c; scan pkg:oci/app@edge d; scan pkg:oci/app@prod c; scan pkg:oci/app@edge d
		scan pkg:npm/shop@1.0.0 c; scan pkg:npm/shop@2.0.0 c`)
	u.sh(0, "provgate search app --latest", "pkg:oci/app@prod", "Found 1 artifact.", "tags have no order")
	u.sh(1, "provgate impact pkg:oci/app --latest --policies deny.yaml --gate release", "pkg:oci/app@prod", "1 would fail, of 1")
	u.sh(0, "provgate search --purl pkg:npm/shop@2.0.0 --latest", "Found 1 artifact.")
	h.Lacks(t, u.sh(0, "provgate search --purl pkg:npm/shop@1.0.0 --latest"), "shop@")

	u.sh(0, "provgate publish pkg:npm/bare@1.0.0 --file d --repository repo.example.org")
	u.sh(0, "provgate search --component openssl", "1 artifact has no SBOM")
}

func TestASearchErrsTowardFinding(t *testing.T) {
	u := shopUser(t)
	u.sh(0, `scan() { provgate scan pkg:npm/shop@$1 --file $2 --attach 9.json --gate release; }
		scan main p.yaml; scan 3.0.0 next.yaml; scan 0.1.0 next.yaml
		provgate scan pkg:npm/shop@4.0.0 --file 9.json --gate release`)
	h.Lacks(t, u.sh(0, "provgate search --latest", "shop@main", "shop@4.0.0 (also 1.9.0)", "Found 2 artifacts."), "shop@1.9.0")
	u.sh(0, "provgate list pkg:npm/shop@4.0.0", "release PASSED")
	u.sh(1, "provgate impact 'pkg:npm/shop@3.*' --policies next.yaml --gate release", "1 would fail, of 1")
	u.write("vex.json", `{"bomFormat":"CycloneDX","specVersion":"1.6","vulnerabilities":[
		{"id":"CVE-2021-1","analysis":{"state":"exploitable"},"affects":[{"ref":"pkg:npm/b@1.0.0"}]},
		{"id":"CVE-2021-2","analysis":{"state":"not_affected"},"affects":[{"ref":"pkg:npm/b@1.0.0"}]}]}`)
	u.sh(0, "provgate publish pkg:npm/shop@1.9.0 --file 9.json --attach vex.json; provgate search --finding CVE-2021-1", "Found 1 artifact.")
	u.sh(0, "provgate search --finding CVE-2021-2", "Found 0 artifacts.")
	u.write("odd.json", `{"bomFormat":"CycloneDX","components":[{"name":"codec","purl":"not a purl"}]}`)
	u.sh(0, "provgate publish pkg:npm/odd@1 --file odd.json --attach odd.json; provgate search --component codec", "Found 1 artifact.")
	u.sh(0, "provgate search --data typo", "there is no artifact at all")
}

func TestNamesStayText(t *testing.T) {
	const formula = `=HYPERLINK("x")'); DROP TABLE provgate4_uses; --%_`
	sbom := fmt.Sprintf(`{"bomFormat":"CycloneDX","specVersion":"1.6","components":[
		{"type":"library","name":"a\u0000b","group":"g","purl":"pkg:npm/@org/x@1.0.0","licenses":[{"license":{"name":%s}}]},
		{"type":"library","name":"nul\u0000","group":"g"}, {"type":"library","name":%q,"group":"=g"}]}`, h.JSON(formula), strings.Repeat("long", 2000))
	u := newUser(t, "sbom.json", sbom, "formula", formula, "p.yaml", h.Deny("pkg:npm/a"), "next.yaml", h.Deny("pkg:npm/@org/x")).with("PROVGATE_DATA=data")
	u.sh(0, `for name in "o'neil%25_%60%3Cb%3E" "o'neilxy"; do
		provgate scan "pkg:npm/$name@1" --file p.yaml --attach sbom.json --gate release --policies p.yaml; done`)
	for name, url := range map[string]string{"sqlite": "", "postgres": h.NewPostgres(t).URL} {
		t.Run(name, func(t *testing.T) {
			u := u.in(t).with("PROVGATE_INDEX_URL=" + url)
			u.sh(0, `provgate search "o'neil%_"`, "Found 1 artifact.")
			u.sh(0, `provgate search --license '%'`, "Found 0 artifacts.")
			u.sh(0, `provgate search --contains 'pkg:maven/g/nul*'`, "Found 2 artifacts.", `nul\u0000`)
			records := h.Must(csv.NewReader(strings.NewReader(u.sh(0, `provgate search --license "$(cat formula)" --format csv`).stdout)).ReadAll())
			h.Equal(t, records[1][2], strings.Replace("'"+formula, "; --", ";' --", 1))
		})
	}
	h.Lacks(t, u.sh(1, "provgate impact --policies next.yaml --gate release --format markdown", "`pkg:npm/%40org/x@1.0.0` is denied"), "<b>")
}

func TestRescanAsksAgainAndSignsOnlyWhereThereWasAPass(t *testing.T) {
	var isKnown atomic.Bool
	osv := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodGet:
			fmt.Fprint(w, `{"id":"GHSA-new","aliases":["CVE-2026-1"],"database_specific":{"severity":"CRITICAL"}}`)
		case isKnown.Load():
			fmt.Fprint(w, `{"results":[{"vulns":[{"id":"GHSA-new"}]}]}`)
		default:
			fmt.Fprint(w, `{"results":[{}]}`)
		}
	}))
	defer osv.Close()
	policies := h.Gate("release") + h.Doc("Vulnerabilities", "none", "{lookup: true, failOn: low}") +
		h.Doc("Rego", "where", `{predicateTypes: ["https://cyclonedx.org/bom"], module: "package checks.where\nallow if input.artifact.repositories == [\"repo.example.org/npm\"]"}`)
	for _, name := range []string{"local", "server"} {
		t.Run(name, func(t *testing.T) {
			isKnown.Store(false)
			u := newUser(t, "p.yaml", policies, "sbom.json", string(h.SBOM("pkg:npm/b@1.0.0"))).
				with("PROVGATE_DATA=data", "PROVGATE_POLICIES=p.yaml", "PROVGATE_OSV_BASE_URL="+osv.URL)
			if name == "server" {
				u = u.with("PROVGATE_SERVER=" + u.serve("").URL)
			}
			u.sh(0, "provgate scan pkg:npm/shop@1 --file p.yaml --attach sbom.json --gate release --repository repo.example.org/npm")
			u.sh(1, "provgate scan pkg:npm/bare@1 --file p.yaml --gate release")
			u.sh(0, "provgate rescan --gate release", "no result changes, of 1 artifact judged")
			isKnown.Store(true)
			u.sh(1, "provgate rescan --gate release", "1 now FAILED", "Vulnerabilities/none", "pkg:npm/shop@1")
			u.sh(0, "provgate rescan --gate release; provgate verdicts", "of 0 artifacts judged", "Found 4 verdicts.")
			u.sh(0, "provgate search --finding cve-2026-1", "release FAILED", "in pkg:npm/b@1.0.0", "1 artifact has no vulnerability report")
		})
	}
}

func TestImpactFromAServerJudgesWhatOnlyArtifactoryHolds(t *testing.T) {
	af := h.NewArtifactory(t)
	ci := h.Key()
	signer := h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: `+h.KeyYAML(ci)+"}")
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a")+signer, "next.yaml", h.Deny("pkg:npm/b")+signer)
	const instance = "PROVGATE_ARTIFACTORY_INSTANCES_MAIN_"
	server := u.with(instance+"URI="+af.URL, instance+"ACCESS_TOKEN=af-token").serve("--policies p.yaml")
	server.Attach(h.Shop, h.SBOM()).Is(t, 200)
	server.Judge(h.Shop, "PASSED")
	impact := "provgate impact --policies next.yaml --gate release --server " + server.URL
	u.sh(0, impact, "no result changes, of 1 artifact judged")
	af.Add("releases", h.Sign(h.Statement(h.Shop, "https://cyclonedx.org/bom", string(h.SBOM("pkg:npm/b@1.0.0"))), ci))
	u.sh(1, impact, "1 would fail", "pkg:npm/b@1.0.0 is denied")
	af.Break()
	u.sh(2, impact, "af:main")
}

func TestADiffSaysWhereAVerdictListsOnlySomeViolations(t *testing.T) {
	var many []string
	for version := range 1003 {
		many = append(many, fmt.Sprint("pkg:npm/a@", version))
	}
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"), "few.json", string(h.SBOM(many[0])), "many.json", string(h.SBOM(many...)))
	u.sh(0, `scan() { provgate scan pkg:npm/shop@$1 --file $2 --attach $2 --policies p.yaml --gate release | sed -n 's|.* /packages|/packages|p'; }
		provgate diff "$(scan 1 few.json | tail -n 1)" "$(scan 2 many.json | tail -n 1)"`, "and 3 more, which the verdict does not list")
}

func TestSearchFindsTheLicenceOfAnSBOMsRoot(t *testing.T) {
	u := newUser(t, "sbom.json", `{"bomFormat":"CycloneDX","components":[],"metadata":{"component":`+
		`{"name":"tool","purl":"pkg:npm/tool@1.0.0","licenses":[{"license":{"id":"AGPL-3.0-only"}}]}}}`)
	u.sh(0, "provgate publish pkg:generic/bundle@1 --file sbom.json --attach sbom.json")
	u.sh(0, "provgate search --license 'AGPL-*'", "pkg:generic/bundle@1")
}

func TestSearchGivesEveryVersionOfADigest(t *testing.T) {
	u := newUser(t, "sbom.json", string(h.SBOM("pkg:npm/b@1.0.0"))).with("PROVGATE_DATA=data")
	u.sh(0, "for version in 1.0.0 2.0.0; do provgate scan pkg:npm/same@$version --file sbom.json --attach sbom.json --gate release; done")
	remote := u.with("PROVGATE_SERVER=" + u.serve("").URL)
	for format, want := range map[string]string{
		"text": "pkg:npm/same@1.0.0 (also 2.0.0)",
		"json": "otherVersions",
		"csv":  "release PASSED,2.0.0",
	} {
		remote.sh(0, "provgate search --contains pkg:npm/b --format "+format, want, "2.0.0")
	}
}

func TestADigestIsFoundUnderEachOfItsVersions(t *testing.T) {
	u := newUser(t, "sbom.json", string(h.SBOM("pkg:npm/b@1.0.0")), "deny.yaml", h.Deny("pkg:npm/b"))
	u.sh(0, `for version in 1.0.0 2.0.0 1.0.0; do
		provgate scan pkg:npm/same@$version --file sbom.json --attach sbom.json --gate release
	done`)
	u.sh(0, "provgate verdicts pkg:npm/same@2.0.0 --newest", "pkg:npm/same@1.0.0", "Found 1 verdict.", "another version")
	u.sh(0, "provgate verdicts pkg:npm/same@2.0.0", "pkg:npm/same@2.0.0", "Found 1 verdict.")
	u.sh(0, "provgate verdicts pkg:npm/same@3.0.0 --newest", "Found 0 verdicts.")
	u.sh(1, "provgate impact 'pkg:npm/same@2.*' --policies deny.yaml --gate release", "1 would fail, of 1")
}

func TestImpactSaysThatARecallIsNoEffectOfThePolicies(t *testing.T) {
	const aside = "A recalled pass fails under any policies"
	u := shopUser(t)
	h.Lacks(t, u.sh(1, "provgate impact --policies next.yaml --gate release"), aside)
	pass := h.Decode[[]fleet.Verdict](u.sh(0, "provgate verdicts --result PASSED --format json").stdout)[0]
	u.sh(0, "provgate withdraw --reason leaked "+pass.SummaryURI)
	u.sh(1, "provgate impact --policies p.yaml --gate release", aside)
	u.sh(1, "provgate rescan --gate release")
	u.sh(0, "provgate impact --policies p.yaml --gate release", "no result changes")
}

func TestADiffLeavesOutReplacedReportsThatARowHasNoRoomFor(t *testing.T) {
	rig := h.New(t, h.Gate("release")+h.Doc("Vulnerabilities", "v", "{failOn: critical}"))
	var packs []engine.Pack
	for night := range 103 {
		made := time.Date(2020, time.January, 1+night, 0, 0, 0, 0, time.UTC)
		rig.Wait(time.Minute)
		rig.Attach(fmt.Appendf(nil, `{"SchemaVersion":2,"ArtifactName":"a","CreatedAt":%q,
			"Results":[{"Target":"t","Vulnerabilities":[
			{"VulnerabilityID":"CVE-2021-%d","PkgName":"p","InstalledVersion":"1","Severity":"LOW"}]}]}`,
			made.Format(time.RFC3339), 1000+night))
		if night == 50 || night == 102 {
			summary := h.Must(attest.ParseLocation(rig.Judge("release").SummaryURI))
			packs = append(packs, h.Must(rig.Export(t.Context(), summary, engine.Caller{})))
		}
	}
	h.Equal(t, h.Must(fleet.Diff(packs[0], packs[1])), []fleet.Difference{
		{Kind: "finding", Name: "CVE-2021-1050 in p", Before: "low"},
		{Kind: "finding", Name: "CVE-2021-1102 in p", After: "low"},
	})
}
