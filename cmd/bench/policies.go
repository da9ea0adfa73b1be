package main

import (
	"encoding/base64"
	"fmt"
	"strings"
)

const (
	testsType  = "https://ci.example.org/tests/v1"
	reviewType = "https://ci.example.org/review/v1"
	sbomType   = "https://cyclonedx.org/bom"
)

// checks are the ten custom policies. None reads the SBOM's raw predicate: that would put 2 MB in
// the input, for OPA's server to parse on every request.
var checks = [][2]string{
	{testsType, `allow if { is_number(input.predicate.coverage); input.predicate.coverage >= 80 }`},
	{testsType, `allow if input.predicate.failed == 0`},
	{testsType, `deny contains suite.name if { some suite in input.predicate.suites; not suite.passed }`},
	{testsType, `allow if input.predicate.skipped < 10`},
	{reviewType, `allow if count({who | some who in input.predicate.approvals; who != input.predicate.author}) >= 2`},
	{reviewType, `allow if regex.match("^CHG-[0-9]+$", input.predicate.ticket)`},
	{reviewType, `allow if input.predicate.branch in {"main", "release"}`},
	{"https://slsa.dev/provenance/v1", `allow if input.facts.provenance.commit != ""`},
	{sbomType, `allow if count(input.facts.packages) > 0`},
	{sbomType, `deny contains purl if { some purl, p in input.facts.packages; endswith(p.version, "-SNAPSHOT") }`},
}

func document(kind, name, spec string) string {
	return fmt.Sprintf("---\napiVersion: provgate/v1\nkind: %s\nmetadata: {name: %s, labels: {gate: release}}\nspec: %s\n", kind, name, spec)
}

func gate(name string) string {
	return document("PolicyScanDefinition", name, "{policySelector: {matchLabels: {gate: release}}}")
}

func denyList(name string, patterns []string) string {
	return document("PackageUrl", name, `{matchingStrategy: none-match, purls: ["`+strings.Join(patterns, `", "`)+`"]}`)
}

func (w *workload) policies() string {
	allowed := []string{"pkg:npm/**"}
	for i := range mavenGroups {
		allowed = append(allowed, fmt.Sprintf("pkg:maven/org.vendor%d.platform/*", i))
	}
	key := base64.StdEncoding.EncodeToString(w.ci.Public().PEM())
	all := w.more + gate("release") + gate("staging") + document("Signer", "ci", `{predicateTypes: ["**"], key: {pemBase64: `+key+`}}`)
	all += document("AccessControl", "bench",
		`{identityMatchingStrategy: {withBasicIdentity: [{withName: bench}]}, withResources: ["pkg:maven/org.example/*", "pkg:oci/*", "s3:bench/*"],
  canPerform: [publish-attestations, publish-policy-scans, read-attestations]}`)
	for set := range w.policySets {
		add := func(kind, name, spec string) { all += document(kind, fmt.Sprintf("%s-%d", name, set), spec) }
		all += denyList(fmt.Sprintf("deny-%d", set), w.denied)
		add("PackageUrl", "allow", `{matchingStrategy: must-match, purls: ["`+strings.Join(allowed, `", "`)+`"]}`)
		add("Licenses", "licenses", `{matchingStrategy: none-match, licenses: [GPL-*, AGPL-*, SSPL-1.0]}`)
		add("SlsaProvenance", "provenance", `{builders: [{id: "https://ci.example.org/runner", signedBy: ci}], sourceRepositories: [git.example.org/shop/*], refs: [refs/heads/main]}`)
		add("TrustedPublicKeys", "keys", `{signers: [self, publisher, ci]}`)
		add("AttestationsExist", "exist", `{expectedPredicates: ["`+sbomType+`", "https://slsa.dev/provenance/*", "`+testsType+`"]}`)
		add("BuildTool", "tool", `{matchingStrategy: must-match, buildTools: [{toolType: gradle, toolVersions: [8.*]}]}`)
		add("JavaToolchains", "java", `{matchingStrategy: must-match, toolchains: [{vendor: adoptium, versions: [21.*]}]}`)
		add("ResolvedDependenciesRepositories", "from", `{matchingStrategy: must-match, uris: ["https://repo.example.org/**"]}`)
		add("PublishRepositories", "to", `{matchingStrategy: must-match, uris: [repo.example.org/releases]}`)
		for i, check := range checks {
			module := fmt.Sprintf("package checks.set%d.check%d\n%s\n", set, i, check[1])
			add("Rego", fmt.Sprintf("check%d", i), fmt.Sprintf("{predicateTypes: [%q], module: %q}", check[0], module))
		}
	}
	return all
}
