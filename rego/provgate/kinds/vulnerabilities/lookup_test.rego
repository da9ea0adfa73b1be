package provgate.kinds.vulnerabilities_test

import data.provgate.fixtures.sbom_test as sbom
import data.provgate.fixtures_test as f

_lookup_of(spec, attestations, facts) := f.scan(
	f.check("vulnerabilities", {"related": _related, "scope": "artifact"}),
	object.union({"failOn": "high", "lookup": true}, spec),
	array.concat(attestations, [f.attestation({
		"uri": "/a/2", "predicateType": "urn:insights",
		"canonicalType": "urn:insights", "facts": facts,
	})]),
)

_lookup(facts) := _lookup_of(
	{},
	[f.with_facts({"packages": {"pkg:npm/a@1": {}}, "unidentified": [{"name": "vendored"}]})],
	facts,
)

_looked_up(found, unchecked, judged, gaps) := {
	"findingCount": found, "clearedByVex": [],
	"unchecked": unchecked, "uncheckedCount": count(unchecked),
	"coverage": f.coverage("packages", judged, gaps),
}

_vendored := f.gap("no-purl", ["vendored"])

test_lookup if {
	foreign := object.union(_entry, {"package": "pkg:npm/b@1"})
	facts := {"findings": [foreign], "checked": ["pkg:npm/a@1", "pkg:npm/b@1"], "unchecked": []}
	_lookup(facts) == f.passed("/a/2", _looked_up(0, ["vendored"], 1, [_vendored]))
	_lookup(object.union(facts, {"findings": [_entry]})) == f.failed(
		"/a/2",
		[_violation(_high)], _looked_up(1, ["vendored"], 1, [_vendored]),
	)
}

_nothing := {"message": "None of the packages could be looked up: each lacks a version, or OSV has no data."}

test_a_lookup_that_checked_nothing_fails if {
	details := _looked_up(0, ["pkg:npm/a@1", "vendored"], 0, [_vendored, f.gap("not-looked-up", ["pkg:npm/a@1"])])
	_lookup({"findings": [], "checked": [], "unchecked": ["pkg:npm/a@1"]}) == f.failed("/a/2", [_nothing], details)
	_lookup({"findings": [], "checked": [], "unchecked": []}) == f.failed(
		"/a/2",
		[_nothing, {"message": "pkg:npm/a@1 was left out of the look-up."}], details,
	)
}

_a := sbom.npm("a", "1")

_b := sbom.npm("b", "1")

_a_is_vulnerable := {"findings": [_entry], "checked": [_a.purl, _b.purl], "unchecked": []}

test_what_was_not_looked_up_is_shown_and_can_be_denied if {
	documents := [sbom.of([_a, _b], {"facts": {"otherComponents": [sbom.nameless("agent")]}})]
	facts := {"findings": [], "checked": [_a.purl], "unchecked": [_b.purl]}
	details := _looked_up(0, [_b.purl], 1, [f.gap("no-purl", ["agent"]), f.gap("not-looked-up", [_b.purl])])
	_lookup_of({}, documents, facts) == f.passed("/a/2", details)
	f.items(_lookup_of({"unjudged": "deny"}, documents, facts)) == ["agent", _b.purl]
}

test_a_root_that_is_another_package_is_judged_and_counted if {
	_lookup_of({}, [sbom.of([_b], sbom.rooted(_a, "other-package"))], _a_is_vulnerable) == f.failed(
		"/a/2",
		[_violation(_high)], _looked_up(1, [], 2, []),
	)
}

test_the_artifacts_own_root_is_judged_but_is_no_package if {
	_lookup_of({}, [sbom.of([_b], sbom.rooted(_a, "artifact"))], _a_is_vulnerable) == f.failed(
		"/a/2",
		[_violation(_high)], _looked_up(1, [], 1, []),
	)
}

test_a_root_without_a_purl_is_looked_up_as_the_artifact if {
	entry := object.union(_entry, {"package": f.itself.purl, "key": "npm/shop", "version": "2.1.0"})
	facts := {"findings": [entry], "checked": [_b.purl, f.itself.purl], "unchecked": []}
	f.items(_lookup_of({}, [sbom.of([_b], {"facts": {"root": {"purl": "", "name": "."}}})], facts)) == ["GHSA-a"]
	_lookup_of({}, [sbom.of([], sbom.rooted(_b, "other-package"))], facts).result == "PASSED"
}

test_a_checked_root_does_not_make_up_for_the_packages if {
	facts := {"findings": [], "checked": [_a.purl], "unchecked": [_b.purl]}
	_lookup_of({}, [sbom.of([_b], sbom.rooted(_a, "other-package"))], facts).rows[0].details.violations == [_nothing]
}

_a_for_development := sbom.of(
	[sbom.development(_a), _b],
	{"facts": {"unidentified": [sbom.development(sbom.nameless("codec"))]}},
)

test_skip_scopes_leaves_development_packages_out_of_a_lookup if {
	f.items(_lookup_of({}, [_a_for_development], _a_is_vulnerable)) == ["GHSA-a"]
	_lookup_of(sbom.skipping({"unjudged": "deny"}), [_a_for_development], _a_is_vulnerable) == f.passed(
		"/a/2",
		_looked_up(0, [], 1, [f.gap("out-of-scope", ["codec", _a.purl])]),
	)
}

test_a_package_that_any_sbom_needs_at_run_time_is_judged if {
	documents := [_a_for_development, sbom.of([_a], {"uri": "/a/3"})]
	_lookup_of(sbom.skipping({}), documents, _a_is_vulnerable) == f.failed(
		"/a/2",
		[_violation(_high)], _looked_up(1, [], 2, [f.gap("out-of-scope", ["codec"])]),
	)
}

test_vex_clears_a_finding_of_a_lookup if {
	result := _lookup_of({}, [sbom.of([_a], {}), object.union(_vex("security", [{}]), {"uri": "/a/3"})], _a_is_vulnerable)
	result == f.passed("/a/2", object.union(_looked_up(1, [], 1, []), {"clearedByVex": ["GHSA-a"]}))
}

test_one_malformed_sbom_fails_the_lookup if {
	_lookup_of({}, [f.broken, sbom.of([_b], {"uri": "/a/3"})], _a_is_vulnerable) == f.malformed(null)
}
