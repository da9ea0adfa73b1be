package provgate.kinds.package_url_test

import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("package_url", {}), spec, attestations)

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
	"ranges": {"vers:npm/<2": {"pkg:npm/old@1.0": true, "pkg:npm/old@2.0": false}},
})

_rule := {"text": "pkg:npm/old", "type": "npm", "key": f.exact(["npm/old"]), "hint": "old"}

_spec(strategy, changes) := {"strategy": strategy, "index": object.union(
	{"rules": [], "names": {}, "whole": f.exact([]), "wild": [], "wildGroups": f.exact([]), "wildNames": f.exact([])},
	changes,
)}

_named(changes) := {"rules": [object.union(_rule, changes)], "names": {"npm": {"old": [0]}}}

_failed(violations) := f.failed("/a/1", violations, {"predicateType": "urn:t", "vulnerablePackage": violations[0].item})

_about(item, complaint) := {"item": item, "message": concat(" ", [item, complaint])}

_doubt := _about("pkg:npm/old", "may be denied by pkg:npm/old: its version is missing or cannot be compared")

_odd := f.with_facts({"packages": {}, "packageIndex": {}, "unidentified": [
	{"name": "vendored"},
	{"name": "", "purl": "pkg:npm/old@%zz", "type": "npm", "text": "pkg:npm/old@%zz "},
	{"name": "", "purl": "pkg:gem/old@%zz", "type": "gem", "text": "pkg:gem/old@%zz "},
]})

test_satisfied if {
	_scan(_spec("none-match", {}), [_sbom]) == f.passed("/a/1", {"predicateType": "urn:t"})
	_scan(_spec("must-match", {"whole": f.wild("^npm")}), [_sbom]) == f.passed("/a/1", {"predicateType": "urn:t"})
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
	sbom := f.with_facts({
		"packages": {"pkg:npm/a@1": {"version": "1"}}, "packageIndex": {"npm": {"a": ["pkg:npm/a@1"]}},
		"subpathIndex": {"npm": {"old": ["pkg:npm/a@1"]}}, "unidentified": [],
	})
	_scan(_spec("none-match", _named({})), [sbom]) == _failed([_about("pkg:npm/a@1", "is denied by pkg:npm/old")])
	_scan(_spec("must-match", _named({})), [sbom]).result == "FAILED"
}

test_denied_wildcard if {
	index := {
		"rules": [{"text": "pkg:npm/*/u*", "type": "npm", "key": f.wild("^npm/.+/u.$"), "hint": "u"}],
		"wild": [0], "wildGroups": f.wild("^npm/"), "wildNames": f.wild("^u"),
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
	_scan(_spec("none-match", _named({})), [_odd]) == _failed([_about(
		"pkg:npm/old@%zz",
		"is not a valid purl, and could be pkg:npm/old",
	)])
}

test_nothing_unidentified_is_allowed if {
	_scan(_spec("must-match", {"whole": f.wild("")}), [_odd]) == _failed([
		_about("pkg:gem/old@%zz", "is not a valid purl"),
		_about("pkg:npm/old@%zz", "is not a valid purl"),
		{"item": "vendored", "message": "The library vendored has no purl"},
	])
}

test_absent if _scan(_spec("none-match", {}), []) == f.absent

test_malformed if _scan(_spec("none-match", {}), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_spec("none-match", {}), [f.unsigned(_sbom)]) == f.untrusted
