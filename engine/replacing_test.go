package engine_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	nothingHigh = "Vulnerabilities: failOn: high"
	newestSBOM  = "PackageUrl: matchingStrategy: none-match, purls: [pkg:npm/bad], judge: newest"
)

var (
	dirtyReport = trivyOf(1, "", trivyResult("pom.xml", trivyCritical))
	cleanReport = trivyOf(2, "", trivyResult("pom.xml"))
)

func TestWhichReportsReplaceWhich(t *testing.T) {
	image := func(config string) string { return `"Metadata":{"ImageConfig":` + config + "}," }
	built := func(hex string) string {
		return `"ArtifactType":"container_image","Metadata":{"RepoDigests":["shop@sha256:` + hex + `"]},`
	}
	dirtyGrype := grypeOf(1, `"."`, "", `"matches":[`+grypeCritical+"]")
	secrets := `{"Target":"id_rsa","Class":"secret"}`
	runScenarios(t, []scenario{
		{
			name: "a rescan", policy: nothingHigh, documents: one(dirtyReport), later: [][]string{one(cleanReport)},
			result: passed, says: one(`"why":"replaced","wouldFail":true`), lacks: one("warned"),
		},
		{
			name: "a rescan that covers more", policy: nothingHigh, documents: one(dirtyReport),
			later: [][]string{one(trivyOf(2, "", trivyResult("pom.xml"), trivyResult("go.mod")))}, result: passed,
		},
		{
			name: "a rescan of a report that only aged", policy: nothingHigh + ", maxAge: 15000d", documents: one(cleanReport),
			later:  [][]string{one(strings.Replace(cleanReport, "2026", "1971", 1))},
			result: passed, says: one(`"wouldFail":false`),
		},
		{
			name:      "one request",
			policy:    nothingHigh,
			documents: one(dirtyReport, cleanReport),
			result:    failed,
			says:      one("sent in one request"),
		},
		{
			name: "one request, the failing one stored already", policy: nothingHigh, documents: one(dirtyReport),
			later: [][]string{one(dirtyReport, cleanReport)}, result: failed,
		},
		{
			name: "one request, the clean one stored already", policy: nothingHigh, documents: one(cleanReport),
			later: [][]string{one(dirtyReport, cleanReport)}, result: failed,
		},
		{
			name: "one request, both stored already", policy: nothingHigh, documents: one(dirtyReport),
			later: [][]string{one(cleanReport), one(cleanReport, dirtyReport)}, result: failed,
		},
		{
			name: "one request, and then a rescan", policy: nothingHigh, documents: one(dirtyReport, cleanReport),
			later: [][]string{one(trivyOf(3, "", trivyResult("pom.xml")))}, result: passed, says: one(`"setAsideCount":2`),
		},
		{
			name:      "fewer targets",
			policy:    nothingHigh,
			documents: one(trivyOf(1, "", trivyResult("pom.xml", trivyCritical), trivyResult("go.mod"))),
			later:     [][]string{one(trivyOf(2, "", trivyResult("go.mod")))},
			result:    failed,
			says:      one("does not cover pom.xml"),
		},
		{
			name: "another variant", policy: nothingHigh,
			documents: one(trivyOf(1, image(`{"architecture":"arm","variant":"v6"}`), trivyResult("os", trivyCritical))),
			later:     [][]string{one(trivyOf(2, image(`{"architecture":"arm","variant":"v7"}`), trivyResult("os")))},
			result:    failed, says: one("another platform"),
		},
		{
			name:      "another platform, by Grype",
			policy:    nothingHigh,
			documents: one(grypeOf(1, `{"userInput":"shop","architecture":"amd64"}`, "", `"matches":[`+grypeCritical+"]")),
			later: [][]string{
				one(grypeOf(2, `{"userInput":"shop","architecture":"arm64"}`, "", `"matches":[]`)),
			},
			result: failed,
		},
		{
			name: "another build under the same name", policy: nothingHigh,
			documents: one(trivyOf(1, built(testDigest.Hex), trivyResult("os", trivyCritical))),
			later:     [][]string{one(trivyOf(2, built(strings.Repeat("cd", 32)), trivyResult("os")))},
			result:    failed, says: one(`"mismatch":"sha256:cdcd`),
		},
		{
			name:      "a run for secrets",
			policy:    nothingHigh,
			documents: one(dirtyReport),
			later: [][]string{
				one(trivyOf(2, "", trivyResult("pom.xml"), secrets)),
			},
			result: failed,
			says:   one("only secret results"),
		},
		{
			name:      "a run for both",
			policy:    nothingHigh,
			documents: one(dirtyReport),
			later: [][]string{
				one(trivyOf(2, "", trivyResult("pom.xml", `{"VulnerabilityID":"CVE-2","Severity":"LOW"}`), secrets)),
			},
			result: passed,
		},
		{
			name: "an empty report gives way to a full one", policy: nothingHigh, documents: one(trivyOf(1, "")),
			later: [][]string{one(cleanReport)}, result: passed, says: one(`"setAsideCount":1`),
		},
		{
			name:      "a Grype run that skips a folder",
			policy:    nothingHigh,
			documents: one(dirtyGrype),
			later: [][]string{
				one(grypeOf(2, `"."`, `"exclude":["./web/**"]`, `"matches":[]`)),
			},
			result: failed,
			says:   one("skip ./web/**"),
		},
		{
			name: "a Grype rescan", policy: nothingHigh, documents: one(dirtyGrype),
			later: [][]string{one(grypeOf(2, `"."`, "", `"matches":[]`))}, result: passed,
		},
		{
			name: "an SBOM without findings after one with", policy: nothingHigh,
			documents: one(bom(madeOn(1, "null"), components(packageA), vulnerabilities(criticalInA))),
			later:     [][]string{one(bom(madeOn(2, "null"), components(packageA), vulnerabilities()))}, result: failed,
		},
		{
			name:      "an undated report again, with its keys in another order",
			policy:    nothingHigh,
			documents: one(`{"matches":[],"descriptor":{}}`),
			later: [][]string{
				one(`{"matches":[` + grypeCritical + `],"descriptor":{}}`),
				one(`{ "descriptor":{}, "matches":[] }`),
			},
			result: failed,
		},
	})
}

// An image that is built from scratch has no system packages to show its platform.
func TestTrivysCycloneDXShowsItsPlatformInItsRoot(t *testing.T) {
	pulled := func(arch string) string {
		return `"purl":"pkg:oci/shop@sha256%3A` + testDigest.Hex + `?arch=` + arch + `"`
	}
	local := func(id string) string {
		return `"properties":[{"name":"aquasecurity:trivy:ImageID","value":"sha256:` + strings.Repeat(id, 64) + `"}]`
	}
	report := func(day int, root, severity string) string {
		return bom(
			madeOn(day, `{"type":"container","name":"shop:2.0",`+root+"}"),
			components(`{"bom-ref":"a","purl":"pkg:golang/example.org/a@v1.0.0"}`),
			`"vulnerabilities":[{"id":"CVE-1","ratings":[{"severity":"`+severity+`"}],"affects":[{"ref":"a"}]}]`,
		)
	}
	var scenarios []scenario
	for _, c := range []struct{ name, earlier, later, result, says string }{
		{name: "a rescan", earlier: pulled("arm64"), later: pulled("arm64"), result: passed, says: "setAside"},
		{name: "another platform", earlier: pulled("arm64"), later: pulled("amd64"), result: failed, says: "another platform"},
		{name: "a local rescan", earlier: local("1"), later: local("1"), result: passed, says: "setAside"},
		{name: "another local image", earlier: local("1"), later: local("2"), result: failed, says: "another image"},
	} {
		scenarios = append(scenarios, scenario{
			name: c.name, policy: nothingHigh, artifact: "pkg:oci/shop@2.0", result: c.result, says: one(c.says),
			documents: one(report(1, c.earlier, "critical")),
			later:     [][]string{one(report(2, c.later, "low"))},
		})
	}
	runScenarios(t, scenarios)
}

func TestWhichSBOMsReplaceWhich(t *testing.T) {
	const shop, other = `{"purl":"pkg:maven/org.example/shop@2.1.0"}`, `{"purl":"pkg:npm/other@1.0.0"}`
	withOS := func(day int, architecture, more string) string {
		return bom(madeOn(day, shop), components(`{"purl":"pkg:apk/alpine/musl@1.2?arch=`+architecture+`"}`+more))
	}
	var scenarios []scenario
	for _, c := range []struct{ name, earlier, later, result string }{
		{name: "the same root", earlier: other, later: other, result: passed},
		{name: "the artifact, after another project", earlier: other, later: shop, result: passed},
		{name: "another project, after the artifact", earlier: shop, later: other, result: failed},
		{name: "another project, after a root without a purl", earlier: `{"name":"."}`, later: other, result: failed},
		{name: "another version of the artifact", earlier: shop, later: `{"purl":"pkg:maven/org.example/shop@1.0"}`, result: failed},
		{name: "two folders", earlier: `{"name":"backend"}`, later: `{"name":"frontend"}`, result: failed},
		{name: "a root without a purl, after another project", earlier: other, later: `{"name":"."}`, result: passed},
		{name: "no root, after the artifact", earlier: shop, later: "null", result: failed},
		{name: "a folder, after the artifact", earlier: shop, later: `{"name":"os"}`, result: failed},
		{name: "the artifact's name, after its purl", earlier: shop, later: `{"name":"shop"}`, result: passed},
		{name: "no roots", earlier: "null", later: "null", result: passed},
	} {
		scenarios = append(scenarios, scenario{
			name: c.name, policy: newestSBOM, result: c.result,
			documents: one(bom(madeOn(1, c.earlier), components(`{"purl":"pkg:npm/bad@1.0.0"}`))),
			later:     [][]string{one(bom(madeOn(2, c.later), components()))},
		})
	}
	runScenarios(t, append(scenarios, scenario{
		name:   "another platform",
		policy: newestSBOM,
		result: failed,
		documents: one(
			withOS(1, "x86_64", `,{"purl":"pkg:npm/bad@1.0.0"}`),
		),
		later: [][]string{one(withOS(2, "aarch64", ""))},
	}))
}

func TestAModuleThatFailsOnReplacedEvidenceStillGivesAVerdict(t *testing.T) {
	r := h.New(t, h.Gate("release")+h.Rego("r", "predicateTypes: [urn:t], signedBy: anyone, judge: newest",
		`allow if to_number(input.predicate.n) > 1`))
	r.Attach(h.Statement(h.Shop, "urn:t", `{"n":"0"}`)).Attach(h.Statement(h.Shop, "urn:t", `{"n":"2"}`))
	r.Expect(passed, `"wouldFail":true`)
	r.Attach(h.Statement(h.Shop, "urn:t", `{"n":"many"}`)).Attach(h.Statement(h.Shop, "urn:t", `{"n":"3"}`))
	r.Expect(passed, `"wouldFail":null`, `"setAsideCount":3`)
}

func TestWhatWasSentTogetherIsRemembered(t *testing.T) {
	dirty, clean := []byte(dirtyReport), []byte(cleanReport)
	t.Run("in a dry run", func(t *testing.T) {
		r := h.New(t, gateOf(nothingHigh)).Attach(dirty)
		request := engine.ScanRequest{
			Artifact:    h.Shop,
			Gate:        "release",
			DryRun:      true,
			Attachments: h.Attachments(dirty, clean),
		}
		h.Equal(t, h.Must(r.Scan(t.Context(), request)).Result, failed)
	})
	t.Run("under other annotations", func(t *testing.T) {
		r := h.New(t, gateOf(nothingHigh)).Attach(clean)
		h.Must(r.Publish(t.Context(), engine.PublishRequest{
			Artifact: h.Shop, Annotations: map[string]string{"try": "2"}, Attachments: h.Attachments(dirty, clean),
		}))
		r.Expect(failed)
	})
	t.Run("in a store of the first release, by the time of receipt", func(t *testing.T) {
		r := h.New(t, gateOf(nothingHigh)).Attach(dirty, clean)
		records := h.Must(filepath.Glob(filepath.Join(r.Data, "packages", "*", "*", "requests")))
		h.Equal(t, len(records), 1)
		h.OK(t, os.RemoveAll(records[0]))
		r.Restart(gateOf(nothingHigh)).Expect(failed)
	})
	t.Run("in an audit pack, for other policies", func(t *testing.T) {
		r := h.New(t, gateOf("AttestationsExist: expectedPredicates: ['**']")).Attach(dirty).Attach(dirty, clean)
		replayed := h.Must(engine.Replay(t.Context(), os.DirFS(r.PackOf(r.Expect(passed))), r.PublicKey()))
		h.Equal(t, h.Must(replayed.Under(t.Context(), h.Policies(t, gateOf(nothingHigh)))).Result, failed)
	})
}

func TestRecordsOfRequestsAreBounded(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Limits.Attestations = 3 })
	var sboms [][]byte
	for i := range 3 {
		sboms = append(sboms, h.SBOM(fmt.Sprintf("pkg:npm/b@%d", i)))
	}
	r.Attach(sboms[0], sboms[1]).Attach(sboms[0], sboms[2]).Attach(sboms[1], sboms[2]).Attach(sboms[1], sboms[0])
	_, err := r.TryAttach(sboms...)
	h.Contains(t, err, "sent together in 3 ways")
}

func TestAPublishPointsOutAnotherProjectsSBOM(t *testing.T) {
	for root, want := range map[string]string{
		`{"purl":"pkg:npm/other@1.0.0"}`:                       "the CycloneDX SBOM names pkg:npm/other@1.0.0, which is not this artifact",
		`{"name":"shop.jar","version":"sha256:0123"}`:          "the CycloneDX SBOM names sha256:0123, which is not this artifact",
		`{"purl":"pkg:maven/org.example/shop@2.1.0?type=jar"}`: "",
		`{"name":"."}`: "",
	} {
		t.Run(root, func(t *testing.T) {
			published := h.Must(h.New(t, h.Deny("pkg:npm/a")).TryAttach([]byte(bom(madeOn(1, root)))))
			h.Equal(t, published.Stored[0].Warning, want)
		})
	}
}

func TestANarrowerScanReplacesNothing(t *testing.T) {
	image := func(id string) string {
		return `"ArtifactType":"container_image","Metadata":{"ImageID":"sha256:` + id + `"},`
	}
	const low = `{"id":"CVE-2","ratings":[{"severity":"low"}]}`
	dirtyBOM := bom(madeOn(1, "null"), components(packageA), vulnerabilities(criticalInA))
	runScenarios(t, []scenario{
		{
			name:      "a local rebuild under the same tag",
			policy:    nothingHigh,
			documents: one(trivyOf(1, image("01"), trivyResult("os", trivyCritical))),
			later:     [][]string{one(trivyOf(2, image("02"), trivyResult("os")))},
			result:    failed,
		},
		{
			name:      "a Grype run that found no distribution",
			policy:    nothingHigh,
			documents: one(grypeOf(1, `"."`, "", `"distro":{"name":"redhat"},"matches":[`+grypeCritical+"]")),
			later:     [][]string{one(grypeOf(2, `"."`, "", `"distro":{"name":""},"matches":[]`))},
			result:    failed,
		},
		{
			name:      "CycloneDX without the affected package",
			policy:    nothingHigh,
			documents: one(dirtyBOM),
			later:     [][]string{one(bom(madeOn(2, "null"), components(`{"purl":"pkg:npm/b@1"}`), vulnerabilities(low)))},
			result:    failed,
		},
		{
			name:      "but with it, it is a rescan",
			policy:    nothingHigh,
			documents: one(dirtyBOM),
			later:     [][]string{one(bom(madeOn(2, "null"), components(packageA), vulnerabilities(low)))},
			result:    passed,
		},
	})
}
