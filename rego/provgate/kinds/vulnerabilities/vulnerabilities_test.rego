package provgate.kinds.vulnerabilities_test

import data.provgate.fixtures_test as f

_related := {
	"vex": {"types": f.exact(["urn:vex"]), "signedBy": ["security"]},
	"insights": {"types": f.exact(["urn:insights"]), "signedBy": ["self"]},
}

_scan(spec, attestations) := f.scan(f.check("vulnerabilities", {"related": _related}), spec, attestations)

_entry := {
	"id": "GHSA-a", "aliases": ["CVE-1"], "package": "pkg:npm/a@1", "key": "npm/a", "version": "1",
	"severity": "high", "fixedVersions": ["2"], "fixable": true,
}

_report(changes) := f.with_facts({"findings": [object.union(_entry, changes)]})

_passed(cleared) := f.passed("/a/1", {"findingCount": 1, "clearedByVex": cleared})

_violation(message) := {"item": "GHSA-a", "aliases": ["CVE-1"], "message": message}

_failed(message) := f.failed("/a/1", [_violation(message)], {"findingCount": 1, "clearedByVex": []})

_high := "GHSA-a (high severity) in pkg:npm/a@1, fixed in 2"

test_fail_on if {
	_scan({"failOn": "critical"}, [_report({})]) == _passed([])
	_scan({"failOn": "high"}, [_report({})]) == _failed(_high)
}

test_max_cvss if {
	_scan({"maxCvss": 7.5}, [_report({"cvss": 7.5})]) == _passed([])
	_scan({"maxCvss": 7.5}, [_report({"cvss": 7.6})]) == _failed("GHSA-a (high, CVSS 7.6) in pkg:npm/a@1, fixed in 2")
}

test_max_cvss_without_a_score if {
	_scan({"maxCvss": 8.9}, [_report({})]) == _passed([])
	_scan({"maxCvss": 6.9, "allowUnknown": true}, [_report({})]) == _failed(_high)
	_scan({"maxCvss": 7.5}, [_report({})]) == _failed(_high)
}

test_unknown_severity if {
	report := _report({"severity": "unknown", "package": "", "fixedVersions": []})
	_scan({"failOn": "low", "allowUnknown": true}, [report]) == _passed([])
	_scan({"failOn": "critical"}, [report]) == _failed("GHSA-a (unknown severity), with no fixed version known")
}

test_only_fixable_excuses_only_what_is_known_to_have_no_fix if {
	spec := {"failOn": "high", "onlyFixable": true}
	_scan(spec, [_report({"fixable": false})]) == _passed([])
	_scan(spec, [f.with_facts({"findings": [object.remove(_entry, ["fixable"])]})]) == _failed(_high)
}

test_max_age if {
	hours := 3600000000000
	_scan({"failOn": "critical", "maxAge": {"nanoseconds": 36 * hours, "text": "36h"}}, [_report({})]) == _passed([])
	_scan({"failOn": "critical", "maxAge": {"nanoseconds": 35 * hours, "text": "35h"}}, [_report({})]) == f.failed(
		"/a/1",
		[{"message": "The report is from 2027-01-09T00:00:00Z, and so older than 35h."}],
		{"findingCount": 1, "clearedByVex": []},
	)
}

_statement := {
	"vulnerabilities": ["CVE-1"], "status": "not_affected", "time": "2027-01-01",
	"product": {"key": "npm/shop", "version": "2.1.0"}, "digests": [], "subcomponents": [],
}

_vex(signer, statements) := f.attestation({
	"uri": "/a/2", "predicateType": "urn:vex", "canonicalType": "urn:vex", "signers": [signer],
	"facts": {"vex": [object.union(_statement, changes) | some changes in statements]},
})

test_vex_clears if {
	every statements in [
		[{}],
		[{"status": "fixed", "time": ""}],
		[{"product": {"version": ""}, "subcomponents": [{"key": "npm/a", "version": "1"}]}],
		[{"product": {"key": "", "version": ""}, "digests": ["sha256:abc"]}],
		[{"product": {"key": "npm/a", "version": "1"}}],
		[{"status": "affected"}, {"time": "2027-01-02"}],
	] {
		_scan({"failOn": "high"}, [_report({}), _vex("security", statements)]) == _passed(["GHSA-a"])
	}
}

test_vex_does_not_clear if {
	_scan({"failOn": "high"}, [_report({}), _vex("publisher", [{}])]) == _failed(_high)
	every statements in [
		[{"status": "under_investigation"}],
		[{}, {"status": "affected", "product": {"key": ""}, "digests": [], "subcomponents": []}],
		[{"vulnerabilities": ["CVE-2"]}],
		[{"product": {"key": "npm/other"}}],
		[{"product": {"version": "2.0.0"}}],
		[{"digests": ["sha256:def"]}],
		[{"subcomponents": [{"key": "npm/b", "version": ""}]}],
		[{}, {"status": "affected"}],
		[{}, {"status": "affected", "time": "2027-01-02"}],
		[{"time": "2099-01-01"}, {"status": "affected", "time": ""}],
	] {
		_scan({"failOn": "high"}, [_report({}), _vex("security", statements)]) == _failed(_high)
	}
}

_lookup(facts) := f.scan(
	f.check("vulnerabilities", {"related": _related, "scope": "artifact"}),
	{"failOn": "high", "lookup": true},
	[
		f.with_facts({"packages": {"pkg:npm/a@1": {}}, "unidentified": [{"name": "vendored"}]}),
		f.attestation({"uri": "/a/2", "predicateType": "urn:insights", "canonicalType": "urn:insights", "facts": facts}),
	],
)

_looked_up(found, unchecked) := {
	"findingCount": found, "clearedByVex": [],
	"unchecked": unchecked, "uncheckedCount": count(unchecked),
}

test_lookup if {
	foreign := object.union(_entry, {"package": "pkg:npm/b@1"})
	facts := {"findings": [foreign], "checked": ["pkg:npm/a@1", "pkg:npm/b@1"], "unchecked": []}
	_lookup(facts) == f.passed("/a/2", _looked_up(0, ["vendored"]))
	_lookup(object.union(facts, {"findings": [_entry]})) == f.failed(
		"/a/2",
		[_violation(_high)], _looked_up(1, ["vendored"]),
	)
}

test_a_lookup_that_checked_nothing_fails if {
	nothing := {"message": "None of the packages could be looked up: each lacks a version or a known ecosystem."}
	details := _looked_up(0, ["pkg:npm/a@1", "vendored"])
	_lookup({"findings": [], "checked": [], "unchecked": ["pkg:npm/a@1"]}) == f.failed("/a/2", [nothing], details)
	_lookup({"findings": [], "checked": [], "unchecked": []}) == f.failed(
		"/a/2",
		[nothing, {"message": "pkg:npm/a@1 was left out of the look-up."}], details,
	)
}

test_absent if _scan({"failOn": "low"}, []) == f.absent

test_malformed if _scan({"failOn": "low"}, [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan({"failOn": "low"}, [f.unsigned(_report({}))]) == f.untrusted
