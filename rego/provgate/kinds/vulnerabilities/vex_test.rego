package provgate.kinds.vulnerabilities_test

import data.provgate.fixtures_test as f

_statement := {
	"vulnerabilities": ["CVE-1"], "status": "not_affected", "time": "2027-01-01",
	"product": {"key": "npm/shop", "version": "2.1.0"}, "productName": "pkg:npm/shop@2.1.0",
	"digests": [], "subcomponents": [],
}

_vex(signer, statements) := f.attestation({
	"uri": "/a/2", "predicateType": "urn:vex", "canonicalType": "urn:vex", "signers": [signer],
	"facts": {"vex": [object.union(_statement, changes) | some changes in statements]},
})

_with_vex(documents) := _scan({"failOn": "high"}, array.concat([_report({})], documents))

_cleared := _passed(["GHSA-a"])

_unapplied(reasons) := {
	"vexNotApplied": [{"item": "GHSA-a", "attestationUri": "/a/2", "why": why} | some why in reasons],
	"vexNotAppliedCount": count(reasons),
}

_not_applied(reasons) := f.failed("/a/1", [_violation(_high)], object.union(_details([]), _unapplied(reasons)))

_contradicted := _not_applied(["a statement that is as late or later says otherwise", `its status is "affected"`])

test_vex_clears if {
	every statements in [
		[{}],
		[{"status": "fixed", "time": ""}],
		[{"product": {"version": ""}, "subcomponents": [{"key": "npm/a", "version": "1"}]}],
		[{"product": {"key": "", "version": ""}, "digests": ["sha256:abc"]}],
		[{"product": {"key": "npm/a", "version": "1"}}],
		[{"status": "affected"}, {"time": "2027-01-02"}],
	] {
		_with_vex([_vex("security", statements)]) == _cleared
	}
}

test_untrusted_vex_does_not_clear if _with_vex([_vex("publisher", [{}])]) == _failed(_high)

test_vex_about_another_vulnerability_does_not_clear if {
	_with_vex([_vex("security", [{"vulnerabilities": ["CVE-2"]}])]) == _failed(_high)
}

test_an_open_investigation_does_not_clear if {
	result := _with_vex([_vex("security", [{"status": "under_investigation"}])])
	result == _not_applied([`its status is "under_investigation"`])
}

test_a_statement_as_late_or_later_takes_a_clearance_back if {
	every statements in [
		[{}, {"status": "affected", "product": {"key": ""}, "digests": [], "subcomponents": []}],
		[{}, {"status": "affected"}],
		[{}, {"status": "affected", "time": "2027-01-02"}],
		[{"time": "2099-01-01"}, {"status": "affected", "time": ""}],
	] {
		_with_vex([_vex("security", statements)]) == _contradicted
	}
}

test_a_statements_time_is_capped_by_its_receipt_and_not_by_its_document if {
	document := _vex("security", [{"status": "affected"}, {"time": "2027-01-02"}])
	_with_vex([object.union(document, {"time": "2026-12-01"})]) == _cleared
}

test_a_doubt_stops_a_clearance_but_not_a_retraction if {
	doubt := "it is limited to the versions 0.9"
	_with_vex([_vex("security", [{"doubt": doubt}])]) == _not_applied([doubt])
	_with_vex([_vex("security", [{}, {"status": "affected", "doubt": doubt}])]) == _contradicted
}

_first_version := object.union(_vex("security", [{}]), {"reach": {"series": "urn:doc", "version": [1]}})

_second_version(changes) := object.union_n([
	_vex("security", []),
	{"uri": "/a/3", "reach": {"series": "urn:doc", "version": [2]}},
	changes,
])

_replaced := _not_applied(["a later version of its document replaces it"])

test_a_later_version_of_a_document_replaces_the_earlier if _with_vex([_first_version, _second_version({})]) == _replaced

test_another_document_or_the_same_version_replaces_nothing if {
	_with_vex([_first_version, _second_version({"reach": {"series": "urn:other"}})]) == _cleared
	_with_vex([_first_version, _second_version({"reach": {"version": [1]}})]) == _cleared
}

test_an_untrusted_second_signature_does_not_keep_a_document if {
	spec := {"failOn": "high", "vexSigners": ["security"]}
	signed_twice := object.union(_first_version, {"signers": ["ci", "security"]})
	_scan(spec, [_report({}), signed_twice, _second_version({})]) == _replaced
}

_from_anyone(documents) := f.scan(
	f.check("vulnerabilities", {"related": object.union(_related, {"vex": {"signedBy": ["anyone"]}})}),
	{"failOn": "high"},
	array.concat([_report({})], documents),
)

test_only_the_same_signer_replaces_a_document if {
	_from_anyone([_first_version, _second_version({"signers": ["ci"]})]) == _cleared
	_from_anyone([_first_version, f.unsigned(_second_version({}))]) == _cleared
	_from_anyone([f.unsigned(_first_version), f.unsigned(_second_version({}))]) == _replaced
}

# A CycloneDX report with an analysis, whose root is not the artifact.
_analysed(signer, place) := object.union(
	_vex(signer, [{"product": {"key": "npm/lib"}, "productName": "pkg:npm/lib", "ownFinding": "pkg:npm/a@1"}]),
	{"uri": place, "predicateType": "urn:t", "facts": {"findings": [_entry]}},
)

test_a_reports_own_analysis_counts_only_from_a_vex_signer if {
	_scan({"failOn": "high"}, [_analysed("security", "/a/1")]) == _cleared
	_scan({"failOn": "high"}, [_analysed("publisher", "/a/1")]) == _failed(_high)
}

test_such_an_analysis_does_not_clear_another_reports_finding if {
	f.statuses(_with_vex([_analysed("security", "/a/2")])) == [["/a/1", "unsatisfied"], ["/a/2", "satisfied"]]
}

test_a_vex_document_that_cannot_be_read_is_mentioned if {
	broken := object.union(object.remove(_vex("security", []), ["facts"]), {"facts": {}, "problem": "it is cut short"})
	entry := {"item": "", "attestationUri": "/a/2", "why": "it cannot be read: it is cut short"}
	_with_vex([broken]).rows[0].details.vexNotApplied == [entry]
}

test_many_unapplied_statements_are_cut_and_counted if {
	statements := [{"product": {"version": sprintf("1.%d", [n])}} | some n in numbers.range(1, 21)]
	details := _with_vex([_vex("security", statements)]).rows[0].details
	count(details.vexNotApplied) == 20
	details.vexNotAppliedCount == 21
}

test_a_root_without_a_purl_must_not_have_another_name if {
	of_root := {"product": {"key": "", "version": ""}, "ofRoot": true, "productName": "billing", "rootName": "billing"}
	why := "it is about billing, which is neither this artifact nor the affected package"
	_with_vex([_vex("security", [of_root])]) == _not_applied([why])
	_with_vex([_vex("security", [object.union(of_root, {"rootName": "shop"})])]) == _cleared
}

test_a_statement_about_a_product_without_a_purl_does_not_clear if {
	_with_vex([_vex("security", [{"unidentified": true}])]) == _not_applied(["its product has no purl"])
}

test_a_statement_about_one_platforms_digest_clears_only_that_platform if {
	vex := _vex("security", [{"product": {"key": "", "version": ""}, "digests": ["sha256:1"]}])
	result := f.scan_with(f.check("vulnerabilities", {"related": _related}), {"failOn": "high"}, {
		"attestations": [_report({}), vex],
		"platforms": [{"name": "amd", "digest": "sha256:1"}, {"name": "arm", "digest": "sha256:2"}],
	})
	{row.details.platform: row.status | some row in result.rows} == {"amd": "satisfied", "arm": "unsatisfied"}
}
