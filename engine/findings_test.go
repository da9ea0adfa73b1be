package engine_test

import (
	"fmt"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const criticalInA = `{"id":"CVE-1","ratings":[{"severity":"critical"}],"affects":[{"ref":"a"}]}`

func TestFindingsInCycloneDX(t *testing.T) {
	rated := func(tool, source, ratings string) []string {
		return one(bom(`"metadata":{"tools":{"components":[{"name":"`+tool+`"}]}}`, components(packageA),
			vulnerabilities(`{"id":"CVE-1","source":{"name":"`+source+`"},"ratings":[`+ratings+`],"affects":[{"ref":"a"}]}`)))
	}
	const nvd = `{"source":{"name":"nvd"},"severity":"critical","score":9.8,"method":"CVSSv31"}`
	const xmlStart = `<bom xmlns="http://cyclonedx.org/schema/bom/1.%d" xmlns:v="http://cyclonedx.org/schema/ext/vulnerability/1.0">
		<components><component type="library" bom-ref="a"><name>a</name><purl>pkg:npm/a@1.0.0</purl>`
	const extension = `<v:vulnerabilities><v:vulnerability ref="a"><v:id>CVE-1</v:id><v:ratings><v:rating>
		<v:severity>Critical</v:severity></v:rating></v:ratings></v:vulnerability></v:vulnerabilities>`
	const inA = "CVE-1 (critical severity) in pkg:npm/a@1.0.0"
	runScenarios(t, []scenario{
		{
			name: "its database's CVSS 2 beside a later one", policy: nothingHigh, result: failed,
			documents: rated("x", "old", nvd+`,{"source":{"name":"old"},"severity":"medium","score":5,"method":"CVSSv2"}`),
		},
		{name: "without components", policy: nothingHigh, documents: one(bom(vulnerabilities(criticalInA))), result: failed},
		{
			name:      "without affects or an id",
			policy:    nothingHigh,
			documents: one(bom(vulnerabilities(`{"ratings":[{"score":"9.8"}]}`))),
			result:    failed,
		},
		{
			name: "in XML", policy: nothingHigh, result: failed, says: one(inA),
			documents: one(fmt.Sprintf(xmlStart, 4) + `</component></components><vulnerabilities><vulnerability><id>CVE-1</id>
				<ratings><rating><severity>critical</severity></rating></ratings><affects><target><ref>a</ref></target></affects>
				</vulnerability></vulnerabilities></bom>`),
		},
		{
			name: "in the XML extension, in a component", policy: nothingHigh, result: failed, says: one(inA),
			documents: one(fmt.Sprintf(xmlStart, 2) + extension + "</component></components></bom>"),
		},
		{
			name: "in the XML extension, at the top", policy: nothingHigh, result: failed, says: one(inA, `"findingCount":1`),
			documents: one(fmt.Sprintf(xmlStart, 1) + "</component></components>" + extension + "</bom>"),
		},
		{
			name:      "its database's rating",
			policy:    nothingHigh,
			documents: rated("x", "debian", nvd+`,{"source":{"name":"debian"},"severity":"low"}`),
			result:    passed,
		},
		{
			name:      "else the highest",
			policy:    nothingHigh,
			documents: rated("x", "acme", nvd+`,{"source":{"name":"debian"},"severity":"low"}`),
			result:    failed,
		},
		{
			name:   "but NVD's for Trivy, as in its own report",
			policy: nothingHigh,
			result: passed,
			documents: rated(
				"trivy",
				"alpine",
				`{"source":{"name":"nvd"},"severity":"low"},{"source":{"name":"amazon"},"severity":"high"}`,
			),
		},
		{
			name: "CVSS 2 beside a later one", policy: nothingHigh, result: passed,
			documents: rated("x", "", `{"severity":"high","score":7.5,"method":"CVSSv2"},{"score":5.3,"method":"CVSSv31"}`),
		},
		{
			name:      "CVSS 2 alone",
			policy:    nothingHigh,
			documents: rated("x", "", `{"vector":"AV:N/AC:L/Au:N/C:P/I:P/A:P","method":"CVSSv2"}`),
			result:    failed,
			says:      one("CVSS 7.5"),
		},
		{
			name: "a probability is no score", policy: nothingHigh, result: failed, says: one("unknown severity"),
			documents: rated("grype", "", `{"source":{"name":"FIRST"},"score":0.03,"method":"other"}`),
		},
		{
			name:   "in a development package",
			policy: nothingHigh + ", skipScopes: [development]",
			result: passed,
			says:   one("out-of-scope"),
			documents: one(
				bom(components(`{"bom-ref":"a","purl":"pkg:npm/a@1.0.0","scope":"excluded"}`), vulnerabilities(criticalInA)),
			),
		},
		{
			name: "a report is no SBOM", policy: denying + "[pkg:npm/b], requireEvidence: true",
			documents: one(bom(vulnerabilities(criticalInA))), result: failed, says: one("There is no SBOM"),
		},
		{
			name: "nor the SBOM that is expected", policy: "AttestationsExist: expectedPredicates: [https://cyclonedx.org/bom]",
			documents: one(bom(vulnerabilities(criticalInA))), result: failed,
		},
		{
			name:      "nor that of a custom check",
			documents: one(bom(vulnerabilities(criticalInA))),
			result:    failed,
			policy:    `Rego: predicateTypes: [https://cyclonedx.org/bom], module: "package p\nallow if count(input.facts.packages) < 9"`,
		},
		{
			name:      "nor of one that reads the predicate too",
			policy:    `Rego: predicateTypes: [https://cyclonedx.org/bom], module: "package p\nallow if count(input.facts.packages) < count(input.predicate)"`,
			documents: one(bom(vulnerabilities(criticalInA))),
			result:    failed,
			says:      one("There is no SBOM"),
		},
		{
			name: "which still sees the report beside an SBOM",
			policy: `Rego: predicateTypes: [https://cyclonedx.org/bom], module: "package p\nallow if count(input.facts.packages) < 9\n` +
				`deny contains v.id if some v in input.predicate.vulnerabilities"`,
			documents: []string{string(h.SBOM("pkg:npm/b@1")), bom(vulnerabilities(`{"id":"CVE-2099-7"}`))},
			result:    failed,
			says:      one("CVE-2099-7"),
		},
		{
			name: "a report cannot be the one that passes in the SBOM's place",
			policy: `Rego: predicateTypes: [https://cyclonedx.org/bom], judge: any, module: "package p\n` +
				`deny contains id if some id, _ in input.facts.packages\nallow if input.predicate.specVersion"`,
			documents: []string{string(h.SBOM("pkg:npm/b@1")), bom(vulnerabilities(criticalInA))},
			result:    failed,
			says:      one("pkg:npm/b@1"),
		},
		{
			name: "VEX is nothing to a check of packages and findings",
			policy: `Rego: predicateTypes: [https://cyclonedx.org/bom], module: "package p\n` +
				`deny contains id if some id, _ in input.facts.packages\ndeny contains f.id if some f in input.facts.findings"`,
			documents: one(bom(vulnerabilities(`{"id":"CVE-2099-7","analysis":{"state":"not_affected"}}`))),
			result:    failed,
			says:      one("There is no SBOM and no report"),
		},
		{
			name:      "an SBOM is no report for a custom check",
			policy:    `Rego: predicateTypes: [https://cyclonedx.org/bom], module: "package p\ndeny contains f.id if some f in input.facts.findings"`,
			documents: one(string(h.SBOM("pkg:npm/b@1"))),
			result:    failed,
			says:      one("There is no report"),
		},
	})
}

func TestWhatAScannerSetsAside(t *testing.T) {
	ignoredByGrype := one(grypeOf(1, `"."`, "", `"matches":[],"ignoredMatches":[`+grypeCritical+"]"))
	runScenarios(t, []scenario{
		{
			name:   "by Trivy",
			policy: nothingHigh + ", unjudged: deny",
			result: failed,
			says:   one("ignored-by-scanner", `"item":"CVE-1"`),
			documents: one(
				trivyOf(
					1,
					"",
					`{"Class":"lang-pkgs","ExperimentalModifiedFindings":[{"Type":"vulnerability","Finding":`+trivyCritical+"}]}",
				),
			),
		},
		{
			name:      "a finding that would have passed",
			policy:    nothingHigh + ", unjudged: deny",
			result:    passed,
			says:      one(`"judged":1`),
			documents: one(strings.Replace(ignoredByGrype[0], "Critical", "Low", 1)),
		},
		{
			name:      "waived by an alias",
			policy:    nothingHigh + ", unjudged: deny",
			more:      waiverOf("Vulnerabilities", "CVE-1"),
			documents: ignoredByGrype,
			result:    passed,
		},
		{
			name:   "Grype's end of life",
			policy: nothingHigh + ", unjudged: deny",
			result: failed,
			says:   one("end-of-life", `"item":"alpine 3.9"`),
			documents: one(
				grypeOf(
					1,
					`"."`,
					"",
					`"matches":[],"alertsByPackage":[{"alerts":[{"type":"distro-eol","metadata":{"name":"alpine","version":"3.9"}}]}]`,
				),
			),
		},
		{
			name:   "Trivy's development packages",
			policy: nothingHigh + ", skipScopes: [development]",
			result: passed,
			says:   one("out-of-scope"),
			documents: one(
				trivyOf(
					1,
					"",
					`{"Class":"lang-pkgs","Packages":[{"Name":"a","Version":"1.0.0","Dev":true}],"Vulnerabilities":[`+trivyCritical+"]}",
				),
			),
		},
		{
			name:   "CVSS 2 from one of Trivy's sources",
			policy: "Vulnerabilities: maxCvss: 8",
			result: passed,
			documents: one(
				trivyOf(
					1,
					"",
					trivyResult("t", `{"VulnerabilityID":"CVE-1","CVSS":{"nvd":{"V2Score":9.3},"redhat":{"V3Score":7.8}}}`),
				),
			),
		},
	})
}

const trustingVEX = nothingHigh + ", vex: {signedBy: publisher}"

func openVEX(version, day int, status, product string) string {
	return fmt.Sprintf(`{"@context":"https://openvex.dev/ns/v0.2.0","@id":"https://vex.example.org/%d","version":%d,
		"timestamp":"2026-03-%02dT10:00:00Z","statements":[{"vulnerability":{"name":"CVE-1"},"status":%q,"products":[{"@id":%q}]}]}`,
		day, version, day, status, product)
}

func TestVEXProducts(t *testing.T) {
	const image, repository = "pkg:oci/shop@2.0", "registry.example.org/team/shop"
	var scenarios []scenario
	for _, c := range []struct{ product, repository, why string }{
		{product: repository + ":2.0", repository: repository},
		{product: repository + ":2.0", repository: "https://registry.example.org/team"},
		{product: repository + ":1.0", repository: repository, why: "the tag 1.0"},
		{product: repository + ":2.0", why: "the repository " + repository},
		{product: "registry.example.org/vendor/shop:2.0", repository: repository, why: "the repository registry.example.org/vendor/shop"},
		{product: "pkg:oci/shop?repository_url=index.docker.io%2Flibrary%2Fshop", repository: "docker.io/shop"},
		{product: "pkg:docker/team/shop@2.0?repository_url=registry.example.org", repository: repository},
		{product: "pkg:docker/team/shop@2.0", repository: repository, why: "the repository docker.io/team/shop"},
		{product: "pkg:oci/other@" + testDigest.String() + "?tag=9"},
		{product: testDigest.String()},
		{product: repository + "@sha256:" + strings.Repeat("cd", 32), repository: repository, why: "another digest"},
		{product: "shop@sha512:" + strings.Repeat("cd", 64), why: "another digest"},
		{product: "pkg:docker/shop@2.0?digest=" + testDigest.String()},
		{product: "pkg:docker/shop@2.0?digest=sha256:" + strings.Repeat("cd", 32), why: "another digest"},
		{product: "pkg:npm/a@1.0.0"},
		{product: "pkg:npm/a@2.0.0", why: "neither this artifact nor the affected package"},
	} {
		s := scenario{
			name: c.product + " in " + c.repository, policy: trustingVEX, artifact: image, repository: c.repository,
			documents: one(dirtyReport, openVEX(1, 2, "not_affected", c.product)), result: passed,
		}
		if c.why != "" {
			s.result = failed
			s.says = one("vexNotApplied", c.why)
		}
		scenarios = append(scenarios, s)
	}
	runScenarios(t, append(scenarios, scenario{
		name:     "a retraction for a repository that the scan does not give",
		policy:   trustingVEX,
		artifact: image,
		result:   failed,
		documents: one(
			dirtyReport,
			openVEX(1, 2, "not_affected", "pkg:oci/shop"),
			openVEX(1, 3, "affected", "pkg:oci/shop?repository_url="+repository),
		),
	}))
}

func TestAVEXStatementReachesNoOtherBuild(t *testing.T) {
	on := func(config string) string {
		return trivyOf(1, `"Metadata":{"ImageConfig":`+config+"},", trivyResult("os", trivyCritical))
	}
	amd := on(`{"os":"linux","architecture":"amd64"}`)
	forPlatform := func(name string) string { return openVEX(1, 2, "not_affected", "pkg:docker/shop@2.0?platform="+name) }
	forHash := func(hex string) string {
		return `{"document":{"csaf_version":"2.0","category":"csaf_vex","tracking":{"id":"1","status":"final"}},
			"product_tree":{"full_product_names":[{"product_id":"p","name":"shop","product_identification_helper":{
			"purl":"pkg:oci/shop","hashes":[{"filename":"shop","file_hashes":[{"algorithm":"sha256","value":"` + hex + `"}]}]}}]},
			"vulnerabilities":[{"cve":"CVE-1","product_status":{"known_not_affected":["p"]}}]}`
	}
	scenarios := []scenario{
		{name: "its platform", documents: one(amd, forPlatform("linux%2Famd64")), result: passed},
		{name: "another platform", documents: one(amd, forPlatform("linux%2Farm64")), result: failed, says: one("linux/arm64")},
		{
			name:      "another variant",
			documents: one(on(`{"os":"linux","architecture":"arm","variant":"v7"}`), forPlatform("linux%2Farm%2Fv6")),
			result:    failed,
			says:      one("linux/arm/v6"),
		},
		{name: "its hash in CSAF", documents: one(amd, forHash(testDigest.Hex)), result: passed},
		{name: "another hash", documents: one(amd, forHash(strings.Repeat("cd", 32))), result: failed, says: one("another digest")},
	}
	for i := range scenarios {
		scenarios[i].policy = trustingVEX
		scenarios[i].artifact = "pkg:oci/shop@2.0"
	}
	runScenarios(t, scenarios)
}

// Trivy writes an epoch as a qualifier, and Syft and Grype as part of the version.
func TestAVEXStatementMaySpellTheEpochEitherWay(t *testing.T) {
	const asQualifier, inVersion = "pkg:deb/debian/zlib1g@1.2.13?epoch=1", "pkg:deb/debian/zlib1g@1:1.2.13"
	var scenarios []scenario
	for _, c := range []struct{ finding, product, result string }{
		{finding: asQualifier, product: inVersion, result: passed},
		{finding: inVersion, product: asQualifier, result: passed},
		{finding: asQualifier, product: "pkg:deb/debian/zlib1g@2:1.2.13", result: failed},
	} {
		report := trivyOf(1, "", trivyResult("os", trivyFinding(c.finding, "CRITICAL")))
		scenarios = append(scenarios, scenario{
			name: c.product, policy: trustingVEX, documents: one(report, openVEX(1, 2, "not_affected", c.product)), result: c.result,
		})
	}
	runScenarios(t, scenarios)
}

func TestCycloneDXVEX(t *testing.T) {
	analysis := func(state, affects string) string {
		return vulnerabilities(
			`{"id":"CVE-1","ratings":[{"severity":"critical"}],"analysis":{"state":"` + state + `"},"affects":[` + affects + "]}",
		)
	}
	const root, ofRoot = `{"bom-ref":"r","name":"shop","version":"2.1.0"}`, `{"ref":"r"}`
	const link = `{"ref":"urn:cdx:3e671687-395b-41f5-a30f-a58921a69b79/1#`
	inline := bom(
		madeOn(2, `{"purl":"pkg:npm/inside@1.0.0"}`),
		components(packageA),
		analysis("false_positive", `{"ref":"a"}`),
	)
	series := func(version string) string { return `"serialNumber":"urn:uuid:1","version":` + version }
	against := func(members ...string) []string { return one(dirtyReport, bom(members...)) }
	runScenarios(t, []scenario{
		{
			name:      "its own finding",
			policy:    trustingVEX,
			documents: one(inline),
			result:    passed,
			says:      one(`"clearedByVex":["CVE-1"]`),
		},
		{name: "from anyone else", policy: nothingHigh + ", vex: {signedBy: self}", documents: one(inline), result: failed},
		{
			name:   "a root with another name",
			policy: trustingVEX,
			result: failed,
			says:   one("it is about billing"),
			documents: against(
				madeOn(2, `{"bom-ref":"r","name":"billing","version":"2.1.0"}`),
				analysis("not_affected", ofRoot),
			),
		},
		{
			name: "an image as the root", policy: trustingVEX, artifact: "pkg:oci/shop@2.0", result: passed,
			documents: against(
				madeOn(
					2,
					`{"bom-ref":"r","type":"container","name":"registry.example.org/shop:2.0"}`,
				),
				analysis("not_affected", ofRoot),
			),
		},
		{name: "with no signer named", policy: nothingHigh, documents: one(inline), result: failed},
		{
			name:      "alone, it is no report",
			policy:    trustingVEX,
			documents: one(bom(madeOn(2, root), analysis("not_affected", ofRoot))),
			result:    failed,
			says:      one("no evidence"),
		},
		{
			name:      "resolved",
			policy:    trustingVEX,
			documents: against(madeOn(2, root), analysis("resolved", ofRoot)),
			result:    passed,
		},
		{
			name:      "in triage",
			policy:    trustingVEX,
			documents: against(madeOn(2, root), analysis("in_triage", ofRoot)),
			result:    failed,
			says:      one("under_investigation"),
		},
		{
			name: "another version of the root", policy: trustingVEX, result: failed, says: one("the version 1.0"),
			documents: against(madeOn(2, `{"bom-ref":"r","name":"shop","version":"1.0"}`), analysis("not_affected", ofRoot)),
		},
		{
			name:   "limited to other versions",
			policy: trustingVEX,
			result: failed,
			says:   one("limited to the versions"),
			documents: against(
				madeOn(2, root),
				analysis("not_affected", `{"ref":"r","versions":[{"range":"vers:semver/<2.0.0"}]}`),
			),
		},
		{
			name:   "limited to this one",
			policy: trustingVEX,
			result: passed,
			documents: against(
				madeOn(2, root),
				analysis("not_affected", `{"ref":"r","versions":[{"range":"vers:semver/>=2.0.0"}]}`),
			),
		},
		{
			name:      "a link to a purl",
			policy:    trustingVEX,
			documents: against(analysis("not_affected", link+`pkg:npm/a@1.0.0"}`)),
			result:    passed,
		},
		{
			name:      "a link to another purl",
			policy:    trustingVEX,
			documents: against(analysis("not_affected", link+`pkg:npm/b@1.0.0"}`)),
			result:    failed,
		},
		{
			name:      "a link that names nothing",
			policy:    trustingVEX,
			documents: against(analysis("not_affected", link+`thing"}`)),
			result:    failed,
			says:      one("#thing"),
		},
		{
			name: "a later version without the statement", policy: trustingVEX, result: failed, says: one("a later version"),
			documents: against(series("1"), madeOn(2, root), analysis("not_affected", ofRoot)),
			later:     [][]string{one(bom(series("2"), madeOn(3, root), components(packageA)))},
		},
	})
}

func TestOnlyItsOwnSignerReplacesAVEXDocument(t *testing.T) {
	security := h.Key()
	r := h.New(t, gateOf(nothingHigh+", vex: {signedBy: [publisher, security]}")+signerDoc("security", security, "**"))
	cleared := h.Statement(h.Shop, "https://openvex.dev/ns", openVEX(1, 2, "not_affected", h.Shop.String()))
	silent := strings.Replace(openVEX(2, 2, "not_affected", h.Shop.String()), "CVE-1", "CVE-2", 1)
	r.Attach([]byte(dirtyReport), h.Sign(cleared, security)).Attach([]byte(silent)).Expect(passed)
	r.Attach(h.Sign(h.Statement(h.Shop, "https://openvex.dev/ns", silent), security)).Expect(failed, "a later version")
}

func TestVersionsOfAVEXDocument(t *testing.T) {
	versioned := func(version, cve string) string {
		document := strings.Replace(openVEX(1, 2, "not_affected", h.Shop.String()), "CVE-1", cve, 1)
		return strings.Replace(document, `"version":1`, `"version":`+version, 1)
	}
	var scenarios []scenario
	for _, c := range []struct{ clearing, silent, result string }{
		{clearing: "0", silent: "1", result: failed},
		{clearing: "9", silent: `"10"`, result: failed},
		{clearing: `"1.9.0"`, silent: `"1.10.0"`, result: failed},
		{clearing: "1", silent: `"1.0"`, result: passed},
		{clearing: "2", silent: "1", result: passed},
	} {
		scenarios = append(scenarios, scenario{
			name:      c.clearing + " and " + c.silent,
			policy:    trustingVEX,
			documents: one(dirtyReport, versioned(c.clearing, "CVE-1")),
			later:     [][]string{one(versioned(c.silent, "CVE-2"))},
			result:    c.result,
		})
	}
	runScenarios(t, scenarios)
}
