package provgate.kinds.package_url_test

import data.provgate.fixtures.sbom_test as sbom
import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("package_url", {}), _indexed(spec), attestations)

# What the compiler derives from the rest of the index.
_indexed(spec) := object.union(spec, {"index": {
	"lists": {group: sort(object.keys(names)) | some group, names in spec.index.names},
	"wild": [position | some position, rule in spec.index.rules; rule.key.regex; not spec.index.trigrams],
}})

_sbom := f.attestation({
	"facts": {
		"packages": {
			"pkg:npm/old@1.0": {"version": "1.0"}, "pkg:npm/old@2.0": {"version": "2.0"},
			"pkg:npm/old": {"version": "", "loose": true}, "pkg:npm/%40team/ui@3": {"version": "3"},
		},
		"packageIndex": {
			"npm": {"old": ["pkg:npm/old@1.0", "pkg:npm/old@2.0", "pkg:npm/old"]},
			"npm/@team": {"ui": ["pkg:npm/%40team/ui@3"]},
		},
		"unidentified": [],
	},
	"ranges": {
		"vers:npm/<2": {"pkg:npm/old@1.0": true, "pkg:npm/old@2.0": false},
		"release:npm/2.0.0": {"pkg:npm/old@1.0": false, "pkg:npm/old@2.0": true},
	},
})

_rule := {"text": "pkg:npm/old", "type": "npm", "key": f.exact(["npm/old"]), "hint": "old"}

_spec(strategy, changes) := {"strategy": strategy, "index": object.union(
	{
		"rules": [], "types": {"npm": true}, "names": {}, "whole": f.exact([]),
		"hints": {}, "wildGroups": f.exact([]), "wildNames": f.exact([]),
	},
	changes,
)}

_named(changes) := {"rules": [object.union(_rule, changes)], "names": {"npm": {"old": [0]}}}

_details(judged, gaps) := {"predicateType": "urn:t", "coverage": f.coverage("packages", judged, gaps)}

_failed_with(details, violations) := f.failed(
	"/a/1", violations,
	object.union(details, {"vulnerablePackage": violations[0].item}),
)

_failed(violations) := _failed_with(_details(4, []), violations)

_about(item, complaint) := {"item": item, "message": concat(" ", [item, complaint])}

_doubt := _about("pkg:npm/old", "may be denied by pkg:npm/old: its version is missing or cannot be compared")

_odd := f.with_facts({"packages": {}, "packageIndex": {}, "unidentified": [
	{"name": "vendored"},
	{"name": "", "purl": "pkg:npm/old@%zz", "type": "npm", "text": "pkg:npm/old@%zz "},
	{"name": "", "purl": "pkg:gem/old@%zz", "type": "gem", "text": "pkg:gem/old@%zz "},
]})

_odd_details := _details(0, [f.gap("no-purl", ["pkg:gem/old@%zz", "pkg:npm/old@%zz", "vendored"])])

test_satisfied if {
	_scan(_spec("none-match", {}), [_sbom]) == f.passed("/a/1", _details(4, []))
	_scan(_spec("must-match", {"whole": f.wild("^npm")}), [_sbom]) == f.passed("/a/1", _details(4, []))
}

test_denied_version if {
	_scan(_spec("none-match", _named({"version": f.exact(["2.0"])})), [_sbom]) == _failed([
		_doubt,
		_about("pkg:npm/old@2.0", "is denied by pkg:npm/old"),
	])
}

test_denied_range if {
	_scan(_spec("none-match", _named({"range": "vers:npm/<2"})), [_sbom]) == _failed([
		_doubt,
		_about("pkg:npm/old@1.0", "is in the denied range <2"),
	])
}

test_denied_namespace if {
	_scan(_spec("none-match", {"whole": f.exact(["npm/@team"])}), [_sbom]) == _failed([_about(
		"pkg:npm/%40team/ui@3",
		"is denied, as is all of pkg:npm/@team",
	)])
}

test_only_a_deny_list_reads_subpaths if {
	document := f.with_facts({
		"packages": {"pkg:npm/a@1": {"version": "1"}}, "packageIndex": {"npm": {"a": ["pkg:npm/a@1"]}},
		"subpathIndex": {"npm": {"old": ["pkg:npm/a@1"]}}, "unidentified": [],
	})
	denied := _about("pkg:npm/a@1", "is denied by pkg:npm/old")
	_scan(_spec("none-match", _named({})), [document]) == _failed_with(_details(1, []), [denied])
	_scan(_spec("must-match", _named({})), [document]).result == "FAILED"
}

test_denied_wildcard if {
	index := {
		"rules": [{"text": "pkg:npm/*/u*", "type": "npm", "key": f.wild("^npm/.+/u.$"), "hint": "u"}],
		"wildGroups": f.wild("^npm/"), "wildNames": f.wild("^u"),
	}
	_scan(_spec("none-match", index), [_sbom]) == _failed([_about("pkg:npm/%40team/ui@3", "is denied by pkg:npm/*/u*")])
}

test_not_allowed if {
	_scan(_spec("must-match", _named({"range": "vers:npm/<2"})), [_sbom]) == _failed([
		_about("pkg:npm/%40team/ui@3", "is not on the list of allowed packages"),
		_about("pkg:npm/old", "is not allowed: its version is missing or cannot be compared"),
		_about("pkg:npm/old@2.0", "is not on the list of allowed packages"),
	])
}

test_a_purl_that_does_not_parse_is_denied_when_it_could_be_the_package if {
	_scan(_spec("none-match", _named({})), [_odd]) == _failed_with(_odd_details, [_about(
		"pkg:npm/old@%zz",
		"is not a valid purl, and could be pkg:npm/old",
	)])
}

test_nothing_unidentified_is_allowed if {
	_scan(_spec("must-match", {"whole": f.wild("")}), [_odd]) == _failed_with(_odd_details, [
		_about("pkg:gem/old@%zz", "is not a valid purl"),
		_about("pkg:npm/old@%zz", "is not a valid purl"),
		{"item": "vendored", "message": "The library vendored has no purl"},
	])
}

_release := _named({"version": f.exact(["2.0.0"]), "range": "release:npm/2.0.0"})

test_a_denied_release_is_denied_in_another_spelling if {
	_scan(_spec("none-match", _release), [_sbom]) == _failed([
		_doubt,
		_about("pkg:npm/old@2.0", "is denied by pkg:npm/old"),
	])
}

test_an_allowed_version_admits_no_other if {
	result := _scan(_spec("must-match", _named({"version": f.exact(["2.0"])})), [_sbom])
	f.items(result) == ["pkg:npm/%40team/ui@3", "pkg:npm/old", "pkg:npm/old@1.0"]
}

_with_nameless := sbom.of([sbom.npm("a", "1")], {"facts": {
	"unidentified": [sbom.nameless("codec")],
	"otherComponents": [sbom.nameless("agent")],
}})

_shown(judged, gaps) := sbom.details(judged, gaps, {"predicateType": "urn:t"})

_nameless_details := _shown(1, [f.gap("no-purl", ["agent", "codec"])])

_not_judged := [_about(name, "was not judged: it has no purl") | some name in ["agent", "codec"]]

_minding(unjudged, spec) := object.union(spec, {"unjudged": unjudged})

test_components_without_a_purl_are_shown_on_a_pass if {
	_scan(_spec("none-match", _named({})), [_with_nameless]) == f.passed("/a/1", _nameless_details)
}

test_unjudged_warn_passes_with_a_warning_for_each if {
	result := _scan(_minding("warn", _spec("none-match", {})), [_with_nameless])
	result.result == "PASSED"
	result.rows[0].outcome == "warned"
	result.rows[0].details == object.union(_nameless_details, {"warnings": _not_judged, "warningCount": 2})
}

test_unjudged_deny_fails_with_items_that_a_waiver_can_name if {
	spec := _minding("deny", _spec("none-match", {}))
	_scan(spec, [_with_nameless]) == f.failed("/a/1", _not_judged, _nameless_details)
	waiver := {"artifacts": [{"key": f.exact(["npm/shop"])}], "items": f.exact(["codec"]), "until": "2028", "note": {}}
	f.items(f.scan(f.check("package_url", {"waivers": [waiver]}), _indexed(spec), [_with_nameless])) == ["agent"]
}

test_coverage_neither_removes_a_violation_nor_repeats_one if {
	spec := _spec("must-match", {"whole": f.exact(["npm"])})
	refused := {"item": "codec", "message": "The library codec has no purl"}
	_scan(spec, [_with_nameless]) == _failed_with(_nameless_details, [refused])
	_scan(_minding("warn", spec), [_with_nameless]).result == "FAILED"
	_scan(_minding("deny", spec), [_with_nameless]).rows[0].details.violations == [_not_judged[0], refused]
}

_for_development := sbom.of([sbom.development(sbom.npm("old", "1"))], {"facts": {"unidentified": [
	sbom.development(sbom.nameless("codec")),
	sbom.development({"name": "old", "purl": "pkg:npm/old@%zz", "type": "npm", "text": "pkg:npm/old@%zz old"}),
]}})

test_development_packages_are_judged_by_default if {
	f.items(_scan(_spec("none-match", _named({})), [_for_development])) == ["pkg:npm/old@%zz", "pkg:npm/old@1"]
}

test_skip_scopes_leaves_them_out_even_under_unjudged_deny if {
	details := _shown(0, [f.gap("out-of-scope", ["codec", "pkg:npm/old@%zz", "pkg:npm/old@1"])])
	every spec in [_spec("none-match", _named({})), _spec("must-match", {})] {
		_scan(sbom.skipping(_minding("deny", spec)), [_for_development]) == f.passed("/a/1", details)
	}
}

test_skip_scopes_leaves_in_what_is_needed_at_run_time if {
	document := sbom.of([sbom.development(sbom.npm("old", "1")), sbom.npm("old", "2")], {})
	f.items(_scan(sbom.skipping(_spec("none-match", _named({}))), [document])) == ["pkg:npm/old@2"]
}

test_absent if _scan(_spec("none-match", {}), []) == f.absent

test_malformed if _scan(_spec("none-match", {}), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_spec("none-match", {}), [f.unsigned(_sbom)]) == f.untrusted

_ui := {"text": "pkg:npm/@team/u*", "type": "npm", "key": f.wild("^npm/@team/u"), "hint": "u"}

_wild_ui(changes) := _spec("none-match", object.union(
	{"rules": [_ui], "wildGroups": f.exact(["npm/@team"]), "wildNames": f.wild("^u")},
	changes,
))

test_a_long_list_of_wildcards_is_looked_up_by_trigram if {
	every trigram in ["npm", "pm/", "m/@", "/ui"] {
		f.items(_scan(_wild_ui({"trigrams": {trigram: [0]}}), [_sbom])) == ["pkg:npm/%40team/ui@3"]
	}
	f.items(_scan(_wild_ui({"trigrams": {"old": [0]}}), [_sbom])) == []
}

test_a_group_is_passed_over_only_if_no_name_holds_a_hint if {
	named := object.union(_sbom, {"packageNames": {"npm": "old", "npm/@team": "ui"}})
	count(f.items(_scan(_wild_ui({"hints": {"npm/@team": ["x", "u"]}}), [named]))) == 1
	count(f.items(_scan(_wild_ui({"hints": {"npm/@team": ["x"]}}), [named]))) == 0
	count(f.items(_scan(_wild_ui({"hints": {"npm/@team": ["x"]}}), [_sbom]))) == 1
}
