package provgate.platforms_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

_platforms := [{"name": "amd", "digest": "sha256:1"}, {"name": "arm", "digest": "sha256:2"}]

_scan(changes, attestations) := f.scan_with(
	f.check("repositories", changes),
	{"strategy": "none-match", "locations": f.wild("^bad"), "uris": f.exact([])},
	{"attestations": attestations, "platforms": _platforms},
)

_rows(result) := {[row.attestationUri, object.get(row.details, "platform", ""), row.status] | some row in result.rows}

_clean_amd := deny.uses("/a/1", [], {"platforms": ["amd"]})

test_a_row_about_the_index_is_given_once if {
	_rows(_scan({}, [deny.uses("/a/2", ["bad"], {})])) == {["/a/2", "", "unsatisfied"]}
	_rows(_scan({}, [_clean_amd, deny.uses("/a/2", [], {})])) == {["/a/1", "amd", "satisfied"], ["/a/2", "", "satisfied"]}
}

test_a_platform_without_required_evidence_is_named if {
	result := _scan({}, [_clean_amd])
	_rows(result) == {["/a/1", "amd", "satisfied"], [null, "arm", "unsatisfied"]}
	result.rows[0].details.reason == "For the platform arm: There is no evidence of type urn:t."
}

test_the_best_evidence_of_one_platform_does_not_stand_for_another if {
	result := _scan({"judge": "any"}, [_clean_amd, deny.uses("/a/2", ["bad"], {"platforms": ["arm"]})])
	_rows(result) == {[null, "amd", "satisfied"], [null, "arm", "unsatisfied"]}
}

test_evidence_of_a_platform_that_the_image_lacks_is_still_judged if {
	_rows(_scan({}, [deny.uses("/a/2", ["bad"], {"platforms": ["s390x"]})])) == {["/a/2", "", "unsatisfied"]}
}

test_a_platform_that_nothing_judged_fails_the_gate if {
	every changes in [{"absent": "not-applicable"}, {"warn": true}] {
		result := _scan(changes, [_clean_amd])
		result.result == "FAILED"
		[row.details.platform | some row in result.rows; row.policyUri == f.gate_head.policyUri] == ["arm"]
	}
}

test_a_warning_about_a_platforms_evidence_is_a_judgement if {
	_scan({"warn": true}, [_clean_amd, deny.uses("/a/2", ["bad"], {"platforms": ["arm"]})]).result == "PASSED"
}

test_no_hint_to_withdraw_goes_by_another_platform if {
	failing := deny.uses("/a/2", ["bad"], {"platforms": ["arm"], "receivedAt": "1"})
	not _scan({}, [_clean_amd, failing]).rows[1].details.newerPasses
	_scan({}, [deny.uses("/a/1", [], {"platforms": ["arm"]}), failing]).rows[2].details.newerPasses == "/a/1"
}

_of_amd(hosts) := deny.uses("/a/1", hosts, {"reach": {"sbom": true, "platform": "", "digests": ["sha256:1"]}})

test_a_document_made_from_one_platform_stands_in_for_another_and_says_so if {
	result := _scan({}, [_of_amd([])])
	result.result == "PASSED"
	{row.details.platform: row.details.madeFrom | some row in result.rows} == {"arm": ["amd"]}
}

test_one_that_is_attested_for_another_platform_says_so_and_is_never_left_out if {
	misplaced := object.union(_of_amd(["bad"]), {"platforms": ["arm"]})
	result := _scan({}, [misplaced, deny.uses("/a/2", [], {"reach": {"sbom": true}})])
	_rows(result) == {["/a/1", "arm", "unsatisfied"], ["/a/2", "", "satisfied"]}
	[row.details.madeFrom | some row in result.rows] == [["amd"]]
}

test_it_neither_excuses_nor_fails_a_platform_that_has_its_own if {
	own := {"platforms": ["arm"], "reach": {"sbom": true}}
	_rows(_scan({"judge": "any"}, [_of_amd([]), deny.uses("/a/2", ["bad"], own)])) == {
		[null, "amd", "satisfied"],
		[null, "arm", "unsatisfied"],
	}
	_rows(_scan({}, [_of_amd(["bad"]), deny.uses("/a/2", [], own)])) == {
		["/a/1", "amd", "unsatisfied"],
		["/a/2", "arm", "satisfied"],
	}
}
