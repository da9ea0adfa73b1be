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

_details(cleared) := {"findingCount": 1, "clearedByVex": cleared, "coverage": f.coverage("findings", 1, [])}

_passed(cleared) := f.passed("/a/1", _details(cleared))

_violation(message) := {"item": "GHSA-a", "aliases": ["CVE-1"], "message": message, "package": "pkg:npm/a@1"}

_failed(message) := f.failed("/a/1", [_violation(message)], _details([]))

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
	report := _report({"severity": "unknown", "package": "", "fixedVersions": [], "fixable": false})
	_scan({"failOn": "low", "allowUnknown": true}, [report]) == _passed([])
	violation := object.union(_violation("GHSA-a (unknown severity), with no fixed version known"), {"package": ""})
	_scan({"failOn": "critical"}, [report]) == f.failed("/a/1", [violation], _details([]))
}

test_a_fix_may_be_known_without_its_version if {
	message := "GHSA-a (high severity) in pkg:npm/a@1, with a fix available"
	_scan({"failOn": "high"}, [_report({"fixedVersions": []})]) == _failed(message)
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
		_details([]),
	)
}

_covering(found, judged, gaps) := {
	"findingCount": found, "clearedByVex": [],
	"coverage": f.coverage("findings", judged, gaps),
}

_ignoring := f.with_facts({
	"findings": [],
	"ignoredFindings": [_entry, object.union(_entry, {"id": "GHSA-b", "aliases": [], "severity": "low"})],
})

_ignored_details := _covering(0, 1, [f.gap("ignored-by-scanner", ["GHSA-a"])])

_strict := {"failOn": "high", "unjudged": "deny"}

test_an_ignored_finding_is_shown_only_if_it_would_have_failed if {
	_scan({"failOn": "high"}, [_ignoring]) == f.passed("/a/1", _ignored_details)
	_scan({"failOn": "critical"}, [_ignoring]) == f.passed("/a/1", _covering(0, 2, []))
}

test_unjudged_deny_fails_an_ignored_finding_under_all_its_names if {
	violation := object.remove(_violation("GHSA-a was not judged: the scanner was told to ignore it"), ["package"])
	_scan(_strict, [_ignoring]) == f.failed("/a/1", [violation], _ignored_details)
}

test_an_ignored_finding_that_trusted_vex_clears_would_not_have_failed if {
	_scan(_strict, [_ignoring, _vex("security", [{}])]) == f.passed("/a/1", _covering(0, 2, []))
}

test_a_system_past_its_end_of_life_is_not_judged if {
	report := f.with_facts({"findings": [], "endOfLife": ["debian 9"]})
	details := _covering(0, 0, [f.gap("end-of-life", ["debian 9"])])
	_scan({"failOn": "high"}, [report]) == f.passed("/a/1", details)
	f.items(_scan(_strict, [report])) == ["debian 9"]
}

test_skip_scopes_leaves_out_findings_in_development_packages if {
	spec := object.union(_strict, {"skipScopes": ["development"]})
	entry := object.union(_entry, {"scope": "development"})
	report := f.with_facts({"findings": [entry], "ignoredFindings": [object.union(entry, {"id": "GHSA-b"})]})
	_scan(spec, [report]) == f.passed("/a/1", _covering(1, 0, [f.gap("out-of-scope", ["GHSA-a", "GHSA-b"])]))
	_scan(spec, [_report({})]) == _failed(_high)
	_scan({"failOn": "high"}, [_report({"scope": "development"})]) == _failed(_high)
}

test_absent if _scan({"failOn": "low"}, []) == f.absent

test_malformed if _scan({"failOn": "low"}, [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan({"failOn": "low"}, [f.unsigned(_report({}))]) == f.untrusted

test_a_report_with_a_threshold_above_the_policys_fails if {
	report := f.with_facts({"findings": [], "severityThreshold": "high"})
	_scan({"failOn": "high"}, [report]).result == "PASSED"
	every spec in [{"failOn": "medium"}, {"maxCvss": 8.9}] {
		_scan(spec, [report]).rows[0].details.violations == [{"message": concat(" ", [
			"The report leaves out findings below high, which this policy may deny;",
			"scan without a threshold.",
		])}]
	}
}

test_a_row_names_the_manifests_of_its_violations if {
	report := object.union(_report({}), {"manifests": {"pkg:npm/a@1": "web/package-lock.json", "pkg:npm/b@1": "b.lock"}})
	_scan({"failOn": "high"}, [report]).rows[0].details.manifests == {"pkg:npm/a@1": "web/package-lock.json"}
	_scan({"failOn": "critical"}, [report]) == _passed([])
}

test_unknown_severity_can_warn if {
	spec := {"failOn": "low", "allowUnknown": true, "warnUnknown": true, "unjudged": "warn", "onlyFixable": true}
	report := object.union(_report({"severity": "unknown"}), {"facts": {"endOfLife": ["debian 9"]}})
	result := _scan(spec, [report])
	[result.result, result.rows[0].outcome] == ["PASSED", "warned"]
	{warning.item | some warning in result.rows[0].details.warnings} == {"GHSA-a", "debian 9"}
	_scan(spec, [_report({"severity": "unknown", "fixable": false})]) == _passed([])
}
