package policy_test

import (
	"fmt"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const (
	ofSBOM   = "predicateTypes: [https://cyclonedx.org/bom]"
	ofReport = "predicateTypes: [https://cosign.sigstore.dev/attestation/vuln/v1]"
	ofBuild  = `predicateTypes: ["https://slsa.dev/provenance/*"]`
	ofOwn    = "predicateTypes: [urn:t]"
	ofAll    = "scope: artifact"

	eachPackage = "deny contains p.purl if { some p in input.facts.packages; "
	eachFinding = "deny contains f.id if { some f in input.facts.findings; "
)

// loadModule loads rules that start on the third line of m.rego.
func loadModule(fields, rules string) (warnings string, err error) {
	set, err := load(
		"p.yaml",
		h.Gate("release")+h.Doc("Rego", "r", "{file: m.rego, "+fields+"}"),
		"m.rego",
		"package m\n\n"+rules,
	)
	if err != nil {
		return "", err
	}
	return strings.Join(set.Warnings(), "\n"), nil
}

// Each of these leaves its module no way to fail. Beside a rule that can fail, it is only a warning.
func TestSlipsThatSilenceARule(t *testing.T) {
	for _, c := range []struct{ fields, rules, says string }{
		{ofSBOM, eachPackage + `"MIT" in p.licences }`, `p.licences is never defined; did you mean "licenses"?`},
		{ofSBOM, eachPackage + `p.license == "MIT" }`, `did you mean "licenses"?`},
		{ofSBOM, eachPackage + `p.supplier == "x" }`, "use one of: epoch, licenses"},
		{ofSBOM, eachPackage + "bad(p) }\nbad(x) if x.nmae == `a`", `x.nmae is never defined; did you mean "name"?`},
		{ofSBOM, eachPackage + `not startswith(p.prul, "pkg:npm") }`, `did you mean "purl"?`},
		{ofSBOM, `deny contains 1 if input.facts.packages[_].verison == ""`, `did you mean "version"?`},
		{ofSBOM, "deny contains 1 if { some p in all; p.nam }\nall contains p if some p in input.facts.packages", `did you mean "name"?`},
		{ofSBOM, `deny contains 1 if { some p in sort([p | some p in input.facts.packages]); p.nam }`, `did you mean "name"?`},
		{ofSBOM, `deny contains 1 if input.facts.licenses[_].alternatives[_][_].knwon`, `did you mean "known"?`},
		{ofSBOM, "import input.facts as f\ndeny contains 1 if f.pakages[_]", `f.pakages is never defined; did you mean "packages"?`},
		{ofSBOM, `deny contains 1 if input.packages[_]`, `did you mean "input.facts.packages"?`},
		{ofSBOM, `deny contains 1 if input.components[_]`, "use one of: artifact"},
		{ofSBOM, `deny contains 1 if input.facts.provenance.ref == "x"`, "for these predicateTypes; it comes with https://slsa.dev/provenance/v1"},
		{ofSBOM, `deny contains 1 if input.artifact.digest.sha265 == "x"`, `did you mean "sha256"?`},
		{ofSBOM, `deny contains 1 if input.subject.name == "x"`, "input.subject is a list"},
		{ofSBOM, `deny contains 1 if input.facts.packages[0]`, "is indexed by text"},
		{ofSBOM, `deny contains 1 if "pkg:npm/a@1" in input.facts.packages`, "test for a key"},
		{ofSBOM, eachPackage + `p.licenses == "MIT" }`, "test for a member with `in`"},
		{ofSBOM, eachPackage + `"left" in p.name }`, "contains()"},
		{ofSBOM, eachPackage + `count(p.licenses) == 0 }`, "write `not p.licenses`"},
		{ofSBOM, eachPackage + `p.loose == false }`, "write `not p.loose`"},
		{ofSBOM, eachPackage + `p.scope == "dev" }`, "it is one of: runtime, development"},
		{ofSBOM, eachPackage + `p.version == 1.0 }`, "p.version is text and 1.0 is a number"},
		{ofSBOM, `deny contains 1 if startswith(input.subject, "pkg:")`, "startswith needs text here, and input.subject is a list"},
		{ofSBOM, `deny contains 1 if count(input.facts.packages) > input.params.most`, "give it in the policy's params"},
		{ofSBOM + ", params: {most: '5'}", `deny contains 1 if count(input.facts.packages) > input.params.most`, "without quotes"},
		{ofSBOM + ", params: {most: {npm: 5}}", `deny contains 1 if count(input.facts.packages) > input.params.most.nmp`, `did you mean "npm"?`},
		{ofSBOM + ", params: {banned: left-pad}", eachPackage + `p.name in input.params.banned }`, "make it a list"},
		{ofSBOM + ", params: {banned: [{name: a}]}", eachPackage + `p.name == input.params.banned[_].nme }`, `did you mean "name"?`},
		{ofSBOM + ", params: {on: 'true'}", `deny contains 1 if input.params.on == true`, "true and false without quotes"},
		{ofReport, eachFinding + `f.severity == "CRITICAL" }`, `f.severity is never "CRITICAL"; did you mean "critical"?`},
		{ofReport, eachFinding + `f.severity in {"HIGH", "CRITICAL"} }`, `did you mean "critical"?`},
		{ofReport + ", params: {bad: [High]}", eachFinding + `f.severity in input.params.bad }`, `did you mean "high"?`},
		{ofReport, eachFinding + `{"HIGH": 3}[f.severity] > 2 }`, `did you mean "high"?`},
		{ofReport, eachFinding + `f.cvss > "7" }`, "without quotes"},
		{ofReport, `deny contains 1 if input.facts.packages[_]`, "it comes with https://cyclonedx.org/bom"},
		{ofBuild, `deny contains 1 if not input.facts.provenance.builder.id in {"a"}`, `did you mean "builderId"?`},
		{ofOwn, `deny contains 1 if input.facts.percent < 80`, "read input.predicate"},
		{ofOwn, `deny contains 1 if input.attestations[_].uri`, "never defined without scope: artifact"},
		{ofAll, `deny contains 1 if input.predicate.bad`, "never defined under scope: artifact"},
		{ofAll, `deny contains 1 if { some a in input.attestations; a.facts.provenance.comit }`, `did you mean "commit"?`},
		{ofSBOM, `deny := {p.purl | some p in input.facts.packages; p.nam}`, `did you mean "name"?`},
		{ofSBOM, `deny[p.purl] if { some p in input.facts.packages; p.nam }`, `did you mean "name"?`},
		{ofSBOM, `allow if not input.facts.pakages.a`, `did you mean "packages"?`},
		{ofSBOM, "allow if count(bad) == 0\nbad contains p if { some p in input.facts.packages; p.nam }", `did you mean "name"?`},
		{ofSBOM, "default allow := false\nallow if not bad\nbad if input.facts.packages[_].nam", `did you mean "name"?`},
		{ofSBOM, eachPackage + `count(p.licenses) < 1 }`, "write `not p.licenses`"},
		{ofSBOM, eachPackage + `p.licenses == null }`, "write `not p.licenses`"},
		{ofSBOM, eachPackage + `not p.namespace }`, "write `p.namespace == \"\"`"},
		{ofSBOM, eachPackage + `split(p.version, ".")[0] < 2 }`, "to_number"},
		{ofSBOM, "deny contains 1 if not good\ngood contains p if some p in input.facts.packages", "count(good)"},
		{ofSBOM + ", params: {snapshots: no}", eachPackage + `not input.params.snapshots }`, `is the text "no"`},
		{ofSBOM + ", params: {snapshots: 'false'}", eachPackage + `input.params.snapshots == false }`, "without quotes"},
		{ofSBOM, "default allow := true\nallow := false if input.facts.packages[_].nam", `did you mean "name"?`},
		{ofReport, eachFinding + `not f.fixedVersions }`, "count(f.fixedVersions) == 0"},
		{ofReport, eachFinding + `f.scope == "runtime" }`, "`not f.scope`"},
		{ofReport, eachFinding + `lower(f.severity) == "HIGH" }`, `did you mean "high"?`},
		{
			ofReport + ", params: {least: HIGH}",
			eachFinding + "rank[f.severity] >= rank[input.params.least] }\nrank := {`high`: 3, `critical`: 4}",
			`rank has no key "HIGH"; did you mean "high"?`,
		},
		{ofSBOM, `allow if [p | some p in input.facts.packages; p.name == "a"]`, "even when it is empty"},
		{ofSBOM, `warn contains 1 if input.facts.packages[_].nam`, `did you mean "name"?`},
	} {
		t.Run(c.rules, func(t *testing.T) {
			_, err := loadModule(c.fields, c.rules)
			h.Contains(t, err, "m.rego:", "the module can never fail", c.says, "(Rego/r)")
			warnings, err := loadModule(c.fields, c.rules+"\nviolation contains 1 if input.artifact.name == `x`")
			h.OK(t, err)
			h.Contains(t, warnings, "m.rego:", c.says)
		})
	}
}

func TestDoubtsAboutAModule(t *testing.T) {
	const sound = "\ndeny contains 1 if input.artifact.name == `x`"
	for _, c := range []struct{ fields, rules, says string }{
		{ofSBOM, `denny contains 1` + sound, `m.rego:3:1: nothing reads the rule denny; did you mean "deny"?`},
		{ofSBOM, `warn_old contains 1` + sound, `did you mean "warn"?`},
		{ofSBOM, `has_gpl if true` + sound, "nothing reads the rule has_gpl; use it"},
		{ofSBOM + ", params: {most: 5}", sound, "does not read input.params.most"},
		{ofSBOM, `allow if input.facts.root.nam == "a"`, `m.rego:3:27: input.facts.root.nam is never defined`},
		{ofSBOM + ", params: {most: '1'}", `allow if count(input.facts.packages) <= input.params.most`, "without quotes"},
		{ofSBOM, `allow if every p in input.facts.packages { not "GPL" in p.licences }`, `did you mean "licenses"?`},
		{ofSBOM, eachPackage + `"GPL" in object.get(p, "licences", []) }`, `did you mean "licenses"?`},
		{ofSBOM, eachPackage + `not "MIT" in p.licenses }`, "the whole rule is skipped"},
		{ofReport, eachFinding + `f.scope != "development" }`, "write `not f.scope == \"development\"`"},
		{ofSBOM, eachPackage + `p.loose != true }`, "p.loose is absent"},
		{ofSBOM, `deny contains {"item": u.purl, "msg": "no purl"} if some u in input.facts.unidentified`, "u.purl is absent"},
		{ofSBOM, `deny contains sprintf("%v", [p.licenses]) if some p in input.facts.packages`, "p.licenses is absent"},
		{ofReport, `deny contains m if { some f in input.facts.findings; m := sprintf("%v", [f.cvss]) }`, "f.cvss is absent"},
		{ofReport, `deny contains f.fixedVersions[0] if some f in input.facts.findings`, "f.fixedVersions[0] is absent"},
		{ofReport, `deny contains 1 if count(input.facts.ignoredFindings) + count(input.facts.findings) > 0`, "ignoredFindings is absent"},
		{ofReport + ", params: {most: {high: '0', low: 9}}", eachFinding + `1 > input.params.most[f.severity] }`, "without quotes"},
		{ofSBOM + ", params: {old: [1.3, 9.9.9]}", eachPackage + `p.version in input.params.old }`, "put quotes on them"},
		{ofSBOM + ", params: {bad: [{name: a}, {nmae: b}]}", eachPackage + `p.name == input.params.bad[_].name }`, "the key nmae"},
		{ofSBOM, `deny contains 1 if object.get(input.facts, "components", [])[_]`, "input.facts.components is never defined"},
		{ofSBOM, `deny contains 1 if object.get(input, ["facts", "pakages"], {})[_]`, `did you mean "packages"?`},
		{ofSBOM, eachPackage + `input.params.enforce }`, "input.params.enforce is never defined"},
		{ofOwn, "default allow := true\nallow if input.predicate.ok", "default allow := false"},
		{ofSBOM, eachPackage + `p.version < "2.17.1" }`, "semver.compare"},
		{ofSBOM + ", params: {banned: null}", eachPackage + `p.name in input.params.banned }`, "write [] for an empty list"},
		{ofSBOM, `deny contains $"{p.nam} is bad" if some p in input.facts.packages`, `did you mean "name"?`},
		{ofReport, eachFinding + `f.severity >= "high" }`, "by the alphabet"},
		{ofReport, eachFinding + `f.severity in {"high", "critcal"} }`, `did you mean "critical"?`},
		{ofOwn, `deny contains 1 if input.now > time.parse_rfc3339_ns(input.predicate.until)`, "input.now is text"},
	} {
		t.Run(c.rules, func(t *testing.T) {
			warnings, err := loadModule(c.fields, c.rules)
			h.OK(t, err)
			h.Contains(t, warnings, c.says)
		})
	}
}

func TestFaultsInAModuleShowTheMend(t *testing.T) {
	for rules, says := range map[string]string{
		"deny[msg] { msg := 1 }":                                    "write `deny contains msg if {`",
		`deny contains 1 if startwith(input.uri, "a")`:              `did you mean "startswith"?`,
		`deny contains 1 if facts.packages[_]`:                      `did you mean "input.facts"?`,
		"deny contains mesage if { message := 1 }":                  `did you mean "message"?`,
		"import data.lib\ndeny contains 1 if lib.bad(1)":            "among the policy's libraries",
		`deny contains sprintf("%s", "a") if true`:                  "want: (format: string, values: array",
		"deny\u00a0contains 1":                                      "a no-break space",
		"denny contains 1\nwarn contains 2":                         `did you mean "deny"?`,
		"allowed := true":                                           `did you mean "allow"?`,
		"deny contains 1 if input.predicate.a\ndeny_old contains 2": "name it deny",
		"deny contains 1 if input.predicate.a\ndeny_old contains 2\ntest_old if count(deny_old) == 1": "name it deny",
	} {
		t.Run(rules, func(t *testing.T) {
			_, err := loadModule(ofSBOM, rules)
			h.Contains(t, err, "m.rego:", says)
		})
	}
}

func TestOrdinaryModulesLoadWithoutAWord(t *testing.T) {
	for _, c := range []struct{ fields, rules string }{
		{ofSBOM, `deny contains c.name if { some c in input.predicate.components; c.licenses[_].license.id == "GPL" }`},
		{ofSBOM, `deny contains path if { walk(input.predicate, [path, value]); value.name == "x" }`},
		{ofSBOM, `deny contains path if { walk(input, [path, value]); is_string(value); contains(value, "SNAPSHOT") }`},
		{ofSBOM, `deny contains 1 if count(input.facts.packages) > object.get(input.params, "most", 500)`},
		{ofSBOM, `deny contains 1 if object.get(input, ["predicate", "metadata", "tools"], []) == []`},
		{ofSBOM, eachPackage + `count(object.get(p, "licenses", [])) == 0 }`},
		{ofSBOM, "default most := 5\nmost := input.params.most\ndeny contains 1 if count(input.facts.packages) > most"},
		{ofSBOM, "most := input.params.most if true else := 5\ndeny contains 1 if count(input.facts.packages) > most"},
		{ofSBOM, "default bad := []\nbad := input.params.bad\n" + eachPackage + "p.name in bad }"},
		{ofSBOM, eachPackage + "not input.params.skip }"},
		{ofSBOM + ", params: {min: 1}", `deny contains 1 if object.get(input.params, "max", 9) < input.params.min`},
		{ofSBOM + ", params: {bad: [{name: a}]}", eachPackage + "some b in input.params.bad; b.name == p.name; not b.version }"},
		{ofSBOM, `deny contains sprintf("%v", [p.licenses]) if { some p in input.facts.packages; "GPL" in p.licenses }`},
		{ofSBOM, `deny contains sprintf("%s", [input.subject[0].name]) if not input.facts.root`},
		{ofSBOM, "deny contains 1 if p(input.facts.packages[_])\np(x) if { x.licenses != []; x.epoch != null }"},
		{ofReport, `deny contains sprintf("%v", [f.cvss]) if { some f in input.facts.findings; f.cvss > 7 }`},
		{ofReport, `deny contains sprintf("%v", [s]) if { some f in input.facts.findings; s := f.cvss; s > 7 }`},
		{ofReport, `deny contains f.fixedVersions[0] if { some f in input.facts.findings; count(f.fixedVersions) > 0 }`},
		{ofReport, eachFinding + `f.severity in {"high", "HIGH", "moderate"}; not f.scope == "development" }`},
		{ofSBOM, eachPackage + `not object.get(p, "loose", false) == false }`},
		{ofSBOM, eachPackage + "not p.licenses }\n" + eachPackage + `not "MIT" in p.licenses }`},
		{ofSBOM, eachPackage + `p.version != null; semver.compare(p.version, "2.0.0") < 0; p.scope != "development" }`},
		{ofSBOM, `deny contains purl if some purl in input.facts.packageIndex["maven/g"].a`},
		{ofSBOM, `deny contains 1 if input.subject[0].annotations["vcs.commit"] == input.predicate.commit`},
		{ofSBOM, `deny contains 1 if { some {"name": name} in [{"name": p.name} | some p in input.facts.packages]; name == "a" }`},
		{ofSBOM, "deny contains 1 if bad with input as input.predicate\nbad if input.components[_].name == `a`"},
		{ofSBOM, "deny contains id(x) if some x in input.facts.findings\ndeny contains id(x) if some x in input.facts.packages\n" +
			"id(x) := x.id\nid(x) := x.purl"},
		{ofSBOM, "allow := true\ntest_it if allow"},
		{ofSBOM, "warn contains 1 if count(input.facts.packages) > 9"},
		{ofSBOM + ", params: {banned: []}", eachPackage + `p.name in input.params.banned }`},
		{ofSBOM + ", params: {a: 1, b: 2}", `deny contains key if { some key, most in input.params; count(input.facts.packages) > most }`},
		{ofSBOM + ", params: {only: [a]}", "deny contains 1 if { is_string(input.params.only); lower(input.params.only) == `a` }\n" +
			"deny contains 2 if { type_name(input.params.only) == `array`; input.params.only[_] == input.artifact.name }"},
		{ofSBOM + ", params: [a]", `deny contains 1 if input.artifact.name in input.params`},
		{`predicateTypes: ["https://spdx.dev/Document/*"]`, eachPackage + "true }"},
		{`predicateTypes: ["**"]`, eachFinding + `f.fixable == false; f.cvss >= 7; f.severity in {"high", "critical"} }`},
		{ofBuild, `allow if { startswith(input.facts.provenance.ref, "refs/tags/"); every m in input.facts.provenance.materials { m.digest.sha256 } }`},
		{ofOwn, `allow if time.parse_rfc3339_ns(input.now) - time.parse_rfc3339_ns(input.time) < 86400000000000`},
		{ofOwn, `allow if { "self" in input.signers; input.time <= input.now }`},
		{ofAll, `allow if count({a.facts.provenance.commit | some a in input.attestations}) == 1`},
	} {
		t.Run(c.rules, func(t *testing.T) {
			warnings, err := loadModule(c.fields, c.rules)
			h.OK(t, err)
			h.Equal(t, warnings, "")
		})
	}
}

func TestFilesAndRulesThatNothingRuns(t *testing.T) {
	policies := h.Gate("release") + h.Doc("Rego", "a", "{"+ofOwn+", file: a.rego, libraries: [b.rego]}") +
		h.Doc("Rego", "b", "{"+ofOwn+", file: b.rego}")
	set, err := load("p.yaml", policies, "stray.rego", "package stray", "a_test.rego", "package a",
		"a.rego", "package a\nallow if data.b.shared",
		"b.rego", "package b\nshared if input.predicate.ok\ndeny contains 1 if input.predicate.bad")
	h.OK(t, err)
	h.Equal(t, set.Warnings(), []string{
		"b.rego:3:1: nothing reads the rule deny, since it is not in the package of the policy's module; use it there (Rego/a)",
		"stray.rego:1:1: no policy names this module, so it never runs; add a policy of the kind Rego with it as its file",
	})
}

func TestFunctionsThatCallEachOtherWithoutBoundStillLoad(t *testing.T) {
	rules := "deny contains 1 if f0(input.predicate)\nf40(x) if x.a\n"
	for i := range 40 {
		rules += fmt.Sprintf("f%d(x) if { f%d(x.a); f%[2]d(x.b) }\n", i, i+1)
	}
	_, err := loadModule(ofOwn, rules)
	h.OK(t, err)
}
