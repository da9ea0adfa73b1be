package provgate.newest_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures.sbom_test as sbom
import data.provgate.fixtures_test as f

_newest := {"judge": "newest"}

_replaced(place, would_fail) := {"attestationUri": place, "why": "replaced", "wouldFail": would_fail}

_set_aside(entries) := {"uris": [], "setAside": entries, "setAsideCount": count(entries)}

_mended := [deny.uses("/a/1", ["bad"], {"time": "1"}), deny.uses("/a/2", [], {"time": "2"})]

test_replaced_evidence_is_listed_and_changes_neither_status_nor_outcome if {
	deny.scan(_newest, _mended) == f.passed("/a/2", _set_aside([_replaced("/a/1", true)]))
}

test_what_would_have_failed_is_listed_first_and_then_the_latest if {
	later := [deny.uses("/a/3", [], {"time": "3"}), deny.uses("/a/4", [], {"time": "4"})]
	deny.scan(_newest, array.concat(_mended, later)) == f.passed(
		"/a/4",
		_set_aside([_replaced("/a/1", true), _replaced("/a/3", false), _replaced("/a/2", false)]),
	)
}

test_a_replaced_document_is_described if {
	described := [object.union(_mended[0], {"document": sbom.document}), _mended[1]]
	entry := object.union(_replaced("/a/1", true), {"document": sbom.document})
	deny.scan(_newest, described) == f.passed("/a/2", _set_aside([entry]))
}

test_a_long_history_is_cut_and_keeps_its_failure if {
	later := [deny.uses(sprintf("/b/%d", [n]), [], {"time": sprintf("3%d", [n])}) | some n in numbers.range(100, 199)]
	details := deny.scan(_newest, array.concat(_mended, later)).rows[0].details
	count(details.setAside) == 100
	details.setAsideCount == 101
	details.setAside[0] == _replaced("/a/1", true)
}

test_what_is_waived_would_not_have_failed if {
	waiver := {"artifacts": [{"key": f.exact(["npm/shop"])}], "until": "2028", "note": {}}
	result := deny.scan({"judge": "newest", "waivers": [waiver]}, _mended)
	result == f.passed("/a/2", _set_aside([_replaced("/a/1", false)]))
}

test_age_alone_is_no_failure_of_a_replaced_report if {
	spec := {"failOn": "high", "maxAge": {"nanoseconds": 48 * 3600000000000, "text": "2d"}}
	old := f.attestation({"time": "2026-01-01T00:00:00.000000000Z", "facts": {"findings": []}})
	new := f.attestation({"uri": "/a/2", "facts": {"findings": []}})
	check := f.check("vulnerabilities", _newest)
	f.scan(check, spec, [old]).result == "FAILED"
	f.scan(check, spec, [old, new]).rows[0].details.setAside == [_replaced("/a/1", false)]
}

test_skip_replaced_leaves_would_fail_open if {
	spec := {"strategy": "none-match", "locations": f.wild("^bad"), "uris": f.exact([])}
	result := f.scan_with(f.check("repositories", _newest), spec, {"attestations": _mended, "skipReplaced": true})
	result == f.passed("/a/2", _set_aside([_replaced("/a/1", null)]))
}

test_a_failing_row_says_why_later_evidence_did_not_replace_it if {
	result := deny.scan(_newest, [_mended[0], object.union(_mended[1], {"signers": ["ci"]})])
	f.statuses(result) == [["/a/1", "unsatisfied"], ["/a/2", "satisfied"]]
	result.rows[0].details.notReplaced == {"attestationUri": "/a/2", "why": "it is from another signer"}
}

test_only_a_failing_row_with_a_later_rival_says_so if {
	result := deny.scan(_newest, [
		deny.uses("/a/1", [], {"time": "1"}),
		deny.uses("/a/2", ["bad"], {"time": "2", "signers": ["ci"]}),
	])
	[row.details | some row in result.rows] == [
		{"uris": []},
		object.union(f.listed([deny.denied("bad")]), {"uris": ["bad"]}),
	]
}

_looked_up(name) := f.scan(
	f.check("vulnerabilities", {
		"judge": "newest", "scope": "artifact",
		"related": {"insights": {"types": f.exact(["urn:insights"])}},
	}),
	{"failOn": "high", "lookup": true},
	[
		sbom.of([sbom.npm(name, "1")], {"time": "1"}),
		sbom.of([sbom.npm("good", "1")], {"uri": "/a/2", "time": "2"}),
		f.attestation({"uri": "/a/3", "predicateType": "urn:insights", "canonicalType": "urn:insights", "facts": {
			"findings": [{"id": "CVE-1", "aliases": [], "package": "pkg:npm/bad@1", "severity": "high", "fixedVersions": []}],
			"checked": ["pkg:npm/bad@1", "pkg:npm/good@1"], "unchecked": [],
		}}),
	],
)

test_one_row_over_all_evidence_lists_what_was_replaced if {
	every name, would_fail in {"bad": true, "good": false} {
		result := _looked_up(name)
		f.statuses(result) == [["/a/3", "satisfied"]]
		result.rows[0].details.setAside == [object.union(_replaced("/a/1", would_fail), {"document": sbom.document})]
	}
}

test_of_many_large_documents_only_the_latest_are_judged_again if {
	large := {"facts": {"findings": numbers.range(1, 2000)}}
	documents := [object.union(deny.uses(sprintf("/a/%d", [n]), [], {"time": sprintf("%d", [n])}), large) |
		some n in numbers.range(10, 22)
	]
	set_aside := deny.scan(_newest, documents).rows[0].details.setAside
	{entry.attestationUri | some entry in set_aside; entry.wouldFail == null} == {"/a/10", "/a/11"}
	count(set_aside) == 12
}
