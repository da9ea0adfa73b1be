package engine_test

import (
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const (
	denying  = "PackageUrl: matchingStrategy: none-match, purls: "
	allowing = "PackageUrl: matchingStrategy: must-match, purls: "
	packageA = `{"type":"library","bom-ref":"a","name":"a","purl":"pkg:npm/a@1.0.0"}`
)

func TestTheRoot(t *testing.T) {
	shop := one(bom(madeOn(1, `{"purl":"pkg:maven/org.example/shop@2.1.0"}`), components(packageA)))
	other := one(bom(madeOn(1, `{"purl":"pkg:maven/org.example/tool@1.0"}`), components(packageA)))
	folder := one(bom(madeOn(1, `{"type":"file","name":"."}`), components(packageA)))
	const licences = "Licenses: matchingStrategy: none-match, licenses: [AGPL-*]"
	agpl := func(purl string) []string {
		return one(bom(madeOn(1, `{"purl":"`+purl+`","licenses":[{"license":{"id":"AGPL-3.0-only"}}]}`)))
	}
	runScenarios(t, []scenario{
		{
			name:      "a literal name",
			policy:    denying + "[pkg:maven/org.example/shop]",
			documents: shop,
			result:    failed,
			says:      one(`"violationCount":1`),
		},
		{
			name:      "another version",
			policy:    denying + "[pkg:maven/org.example/shop@2.0]",
			documents: shop,
			result:    passed,
			says:      one(`"judged":1`),
		},
		{
			name:      "a wildcard",
			policy:    denying + "[pkg:maven/org.example/*, pkg:maven/*/sho*]",
			documents: shop,
			result:    passed,
		},
		{
			name:      "the artifact, under another root",
			policy:    denying + "[pkg:maven/org.example/shop]",
			documents: other,
			result:    failed,
		},
		{
			name: "its group and name", policy: denying + "[pkg:maven/org.evil/lib@1.0]", result: failed,
			documents: one(bom(madeOn(1, `{"group":"org.evil","name":"lib","version":"1.0"}`))),
		},
		{name: "an allow list", policy: allowing + "[pkg:npm/a]", documents: shop, result: passed},
		{
			name:      "without a purl",
			policy:    denying + `[{purl: pkg:maven/org.example/shop, range: "<3"}]`,
			documents: folder,
			result:    failed,
		},
		{
			name:      "without a purl, outside the range",
			policy:    denying + `[{purl: pkg:maven/org.example/shop, range: "<2"}]`,
			documents: folder,
			result:    passed,
		},
		{
			name: "a version that is only a label", artifact: "pkg:maven/org.example/shop@latest",
			policy: denying + `[{purl: pkg:maven/org.example/shop, range: "<2"}]`, documents: shop, result: passed,
		},
		{
			name:      "another package, by wildcard",
			policy:    denying + "[pkg:maven/org.example/*]",
			documents: other,
			result:    failed,
		},
		{
			name:      "another package, in an allow list",
			policy:    allowing + "[pkg:npm/a]",
			documents: other,
			result:    failed,
			says:      one(`"judged":2`),
		},
		{
			name:      "the artifact's own licence",
			policy:    licences,
			documents: agpl("pkg:maven/org.example/shop@2.1.0"),
			result:    passed,
		},
		{name: "another package's licence", policy: licences, documents: agpl("pkg:npm/tool@1.0.0"), result: failed},
		{
			name:   "another release of the root among the components",
			policy: denying + "[pkg:npm/tool@1.0.0]",
			documents: one(
				bom(
					madeOn(1, `{"purl":"pkg:npm/tool","version":"2.0.0"}`),
					components(`{"purl":"pkg:npm/tool","version":"1.0.0"}`),
				),
			),
			result: failed,
		},
		{
			name:   "in SPDX 3",
			policy: denying + "[pkg:npm/tool]",
			result: failed,
			documents: one(
				`{"@context":"https://spdx.org/rdf/3.0.1/spdx-context.jsonld","@graph":[{"type":"software_Sbom","rootElement":["r"]},
				{"type":"software_Package","spdxId":"r","software_packageUrl":"pkg:npm/tool@1.0.0"}]}`,
			),
		},
	})
}

func TestPackagesThatAreHardToName(t *testing.T) {
	listing := func(entries ...string) []string { return one(bom(components(entries...))) }
	const parser = `{"type":"library","group":"org.example","name":"parser","version":"1.0"}`
	runScenarios(t, []scenario{
		{
			name: "pnpm's peers after the version", policy: denying + "[pkg:npm/@s/a]", result: failed,
			documents: listing(`{"purl":"pkg:npm/%40s/a@1.0.0(@types/node@20.0.0)(react@18.0.0)"}`),
		},
		{
			name:      "coordinates in a range",
			policy:    denying + `[{purl: pkg:maven/org.example/parser, range: "<2"}]`,
			documents: listing(parser),
			result:    failed,
		},
		{
			name: "coordinates outside it", policy: denying + `[{purl: pkg:maven/org.example/parser, range: "<1"}]`,
			documents: listing(parser), result: passed, says: one("no-purl"),
		},
		{
			name: "coordinates without a version", policy: denying + "[pkg:maven/org.example/parser@2.0]",
			documents: listing(`{"group":"org.example","name":"parser"}`), result: failed, says: one("may be denied"),
		},
		{
			name:      "coordinates and a wildcard",
			policy:    denying + "[pkg:maven/org.example/*]",
			documents: listing(parser),
			result:    failed,
		},
		{
			name:      "coordinates of another group",
			policy:    denying + "[pkg:maven/org.other/parser]",
			documents: listing(parser),
			result:    passed,
		},
		{
			name: "coordinates of an application", policy: denying + "[pkg:npm/@team/cli@1.0.0]",
			documents: listing(`{"type":"application","group":"team","name":"cli","version":"1.0.0"}`), result: failed,
		},
		{
			name: "coordinates in an SPDX name", policy: denying + "[pkg:maven/org.example/parser]",
			documents: one(spdx(`"packages":[{"SPDXID":"p","name":"org.example:parser","versionInfo":"1.0"}]`)), result: failed,
		},
		{
			name: "a version beside an SPDX purl", policy: denying + "[pkg:npm/a@1.0.0]", result: passed,
			documents: one(spdx(`"packages":[` + spdxPackage("a", "pkg:npm/a", `"versionInfo":"2.0.0",`) + "]")),
		},
		{
			name: "a placeholder is no version", policy: denying + "[pkg:npm/a@1.0.0]",
			documents: listing(`{"purl":"pkg:npm/a","version":"UNKNOWN"}`), result: failed, says: one(`"item":"pkg:npm/a"`),
		},
		{
			name:      "keys in another letter case",
			policy:    denying + "[pkg:npm/a]",
			documents: one(bom(`"Components":[{"PURL":"pkg:npm/a@1"}]`)),
			result:    failed,
		},
		{
			name:      "Go's standard library as std",
			policy:    denying + "[pkg:golang/stdlib@1.21.*]",
			documents: listing(`{"purl":"pkg:golang/std@go1.21.3"}`),
			result:    failed,
		},
		{
			name:      "Go's standard library as go, in osv-scanner's SPDX",
			policy:    denying + "[{purl: pkg:golang/stdlib, range: '<1.26.9'}]",
			documents: one(spdx(`"packages":[` + spdxPackage("go", "pkg:golang/go@1.26.8", "") + "]")),
			result:    failed,
		},
		{
			name:      "an epoch that the policy lacks",
			policy:    denying + "[pkg:rpm/d/a@1.0-1]",
			documents: listing(`{"purl":"pkg:rpm/d/a@2:1.0-1"}`),
			result:    failed,
		},
		{
			name:      "an epoch that the SBOM lacks",
			policy:    denying + `["pkg:deb/d/a@1:9.*"]`,
			documents: listing(`{"purl":"pkg:deb/d/a@9.2-1"}`),
			result:    failed,
		},
		{
			name:      "a gem's platform",
			policy:    denying + "[pkg:gem/a@1.15.0]",
			documents: listing(`{"purl":"pkg:gem/a@1.15.0-x86_64-linux"}`),
			result:    failed,
		},
		{
			name:      "another release",
			policy:    denying + "[pkg:pypi/a@2.5.1]",
			documents: listing(`{"purl":"pkg:pypi/a@2.5.10"}`),
			result:    passed,
		},
	})
}

func TestUnjudged(t *testing.T) {
	sbom := one(bom(components(packageA, `{"type":"library","name":"codec"}`, `{"type":"firmware","name":"blob"}`,
		`{"type":"file","name":"f"}`, `{"type":"operating-system","name":"os"}`,
		`{"type":"application","name":"go.mod","properties":[{"name":"aquasecurity:trivy:Class","value":"lang-pkgs"}]}`)))
	const coverage = `{"judged":1,"notJudged":[{"count":2,"examples":["blob","codec"],"reason":"no-purl"}],"unit":"packages"}`
	const policy = denying + "[pkg:npm/b]"
	runScenarios(t, []scenario{
		{name: "shown", policy: policy, documents: sbom, result: passed, says: one(coverage), lacks: one("warned")},
		{
			name:      "warned",
			policy:    policy + ", unjudged: warn",
			documents: sbom,
			result:    passed,
			says:      one(coverage, "warned", `"warningCount":2`),
		},
		{
			name:      "denied",
			policy:    policy + ", unjudged: deny",
			documents: sbom,
			result:    failed,
			says:      one(coverage, `"violationCount":2`),
		},
		{
			name:      "denied and waived",
			policy:    policy + ", unjudged: deny",
			more:      waiverOf("PackageUrl", "codec"),
			documents: sbom,
			result:    failed,
			says:      one(`"violationCount":1`, `"waivedCount":1`),
		},
		{
			name:      "still not allowed",
			policy:    allowing + "[pkg:npm/a]",
			documents: sbom,
			result:    failed,
			says:      one(coverage, `"violationCount":1`),
		},
		{
			name:      "and only once",
			policy:    allowing + "[pkg:npm/a], unjudged: deny",
			documents: sbom,
			result:    failed,
			says:      one(`"violationCount":2`),
		},
	})
	warnings := h.Policies(t, gateOf("AttestationsExist: expectedPredicates: ['**'], unjudged: deny")).Warnings()
	h.Contains(t, warnings, "unjudged has no effect on AttestationsExist")
}

func TestScopes(t *testing.T) {
	const policy = denying + "[pkg:npm/bad], skipScopes: [development], unjudged: deny"
	const marked = `{"bom-ref":"bad","purl":"pkg:npm/bad@1.0.0","properties":[{"name":"cdx:npm:package:development","value":"true"}]}`
	related := func(relationships string) []string {
		packages := `{"SPDXID":"root"},` + spdxPackage(
			"a",
			"pkg:npm/a@1.0.0",
			"",
		) + "," + spdxPackage(
			"bad",
			"pkg:npm/bad@1.0.0",
			"",
		)
		return one(spdx(`"packages":[`+packages+"]", `"relationships":[`+relationships+"]"))
	}
	edge := func(from, relationship, to string) string {
		return `{"spdxElementId":"` + from + `","relationshipType":"` + relationship + `","relatedSpdxElement":"` + to + `"}`
	}
	runScenarios(t, []scenario{
		{
			name:      "npm's marker",
			policy:    policy,
			documents: one(bom(components(marked))),
			result:    passed,
			says:      one("out-of-scope"),
		},
		{
			name:      "judged unless skipped",
			policy:    denying + "[pkg:npm/bad]",
			documents: one(bom(components(marked))),
			result:    failed,
		},
		{
			name:      "optional is shipped",
			policy:    policy,
			documents: one(bom(components(`{"purl":"pkg:npm/bad@1.0.0","scope":"optional"}`))),
			result:    failed,
		},
		{
			name:      "listed again for run time",
			policy:    policy,
			documents: one(bom(components(marked, `{"purl":"pkg:npm/bad@1.0.0"}`))),
			result:    failed,
		},
		{
			name: "needed by a package that is shipped", policy: policy, result: failed,
			documents: one(bom(components(marked, packageA), `"dependencies":[{"ref":"a","dependsOn":["bad"]}]`)),
		},
		{
			name:      "an SPDX test dependency",
			policy:    policy,
			documents: related(edge("bad", "TEST_DEPENDENCY_OF", "root")),
			result:    passed,
		},
		{
			name: "what one needs", policy: policy, result: passed, says: one(`"count":2`),
			documents: related(edge("a", "DEV_DEPENDENCY_OF", "root") + "," + edge("bad", "DEPENDENCY_OF", "a")),
		},
		{
			name: "one that is needed at run time too", policy: policy, result: failed,
			documents: related(edge("bad", "BUILD_DEPENDENCY_OF", "root") + "," + edge("a", "DEPENDS_ON", "bad")),
		},
		{
			name: "an SPDX 3 test dependency", policy: policy, result: passed,
			documents: one(`{"@context":"https://spdx.org/rdf/3.0.1/spdx-context.jsonld","@graph":[
				{"type":"software_Package","spdxId":"bad","software_packageUrl":"pkg:npm/bad@1.0.0"},
				{"type":"LifecycleScopedRelationship","relationshipType":"dependsOn","scope":"test","from":"r","to":["bad"]}]}`),
		},
	})
}
