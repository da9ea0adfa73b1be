package provgate.judge_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

test_every_attestation_has_a_row_in_order if {
	result := deny.scan({}, [deny.uses("/a/2", ["bad"], {}), deny.uses("/a/1", [], {})])
	f.statuses(result) == [["/a/1", "satisfied"], ["/a/2", "unsatisfied"]]
	result.result == "FAILED"
}

test_any if {
	one_good := [deny.uses("/a/1", ["bad"], {}), deny.uses("/a/2", [], {})]
	deny.scan({"judge": "any"}, one_good) == f.passed(null, {"uris": []})
	deny.scan({"judge": "any"}, [deny.uses("/a/1", ["bad", "bad2"], {}), deny.uses("/a/2", ["bad"], {})]) == f.failed(
		null,
		[deny.denied("bad")], {"uris": ["bad"]},
	)
}

test_newest_is_by_source_and_signer_and_keeps_ties if {
	f.statuses(deny.scan({"judge": "newest"}, [
		deny.uses("/a/1", ["bad"], {"time": "1"}),
		deny.uses("/a/2", [], {"time": "2"}),
		deny.uses("/a/3", [], {"time": "2"}),
		deny.uses("/a/4", ["bad"], {"time": "1", "source": "other"}),
		deny.uses("/a/5", ["bad"], {"time": "1", "signers": ["ci"]}),
	])) == [["/a/2", "satisfied"], ["/a/3", "satisfied"], ["/a/4", "unsatisfied"], ["/a/5", "unsatisfied"]]
	deny.scan({"judge": "newest"}, [deny.uses("/a/1", [], {})]) == f.passed("/a/1", {"uris": []})
}

test_unsigned_evidence_replaces_only_unsigned_evidence if {
	f.statuses(deny.scan({"judge": "newest", "wants": {"signedBy": ["anyone"]}}, [
		deny.uses("/a/1", ["bad"], {"time": "1"}),
		f.unsigned(deny.uses("/a/2", ["bad"], {"time": "2"})),
		f.unsigned(deny.uses("/a/3", [], {"time": "3"})),
	])) == [["/a/1", "unsatisfied"], ["/a/3", "satisfied"]]
}

test_untrusted_evidence_is_listed_beside_trusted if {
	ignored := [{"attestationUri": "/a/2", "reason": "it is signed by self, and the policy trusts only ci"}]
	both := [deny.uses("/a/1", [], {"signers": ["ci"]}), deny.uses("/a/2", ["bad"], {})]
	deny.scan({"wants": {"signedBy": ["ci"]}}, both) == f.passed("/a/1", {"uris": [], "ignored": ignored})
}

test_anyone_cannot_speak_as_this_server if {
	anyone := {"wants": {"signedBy": ["anyone"]}}
	deny.scan(anyone, [f.unsigned(deny.uses("/a/1", [], {"claimsSelf": true}))]) == f.untrusted
	deny.scan(anyone, [deny.uses("/a/1", [], {"claimsSelf": true})]) == f.passed("/a/1", {"uris": []})
}

test_evidence_without_facts_or_a_problem_is_still_malformed if {
	deny.scan({}, [f.attestation({})]).rows[0].details == f.listed([{"message": concat(" ", [
		"The evidence cannot be judged:",
		"it lacks what this policy reads.",
	])}])
}

test_a_row_says_which_document_it_is_about if {
	document := {"kind": "Trivy report", "date": "2027-01-09", "mismatch": "the image other"}
	deny.scan({}, [deny.uses("/a/1", [], {"document": document})]) == f.passed("/a/1", {"uris": [], "document": document})
}

test_a_cyclonedx_document_without_components_is_no_sbom if {
	result := deny.scan({"wants": {"role": "sbom"}}, [deny.uses("/a/1", [], {"roles": ["vex"]})])
	result.result == "FAILED"
	startswith(result.rows[0].details.message, "There is no SBOM: ")
	deny.scan({"wants": {"role": "sbom"}}, []) == f.absent
}

test_an_sbom_without_vulnerabilities_is_no_report if {
	deny.scan({"wants": {"role": "report"}}, [deny.uses("/a/1", [], {"roles": ["sbom"]})]) == f.absent
}

test_a_module_is_told_which_role_is_lacking if {
	check := {"kind": "custom", "wants": {"needsRole": "report"}}
	rows := deny.scan(check, [deny.uses("/a/1", [], {"roles": ["sbom"]})]).rows
	startswith(rows[0].details.message, "There is no report: ")
	neither := deny.scan({"wants": {"role": "sbom or report"}}, [deny.uses("/a/1", [], {"roles": ["vex"]})]).rows
	startswith(neither[0].details.message, "There is no SBOM and no report: ")
}

test_missing_evidence_is_said_in_words if {
	check := {"supply": "attach a report", "wants": {"role": "report"}}
	deny.scan(check, []).rows[0].details.message == "There is no evidence for this policy: attach a report."
	name := "urn:provgate:format:sarif"
	sarif := f.attestation({"predicateType": name, "canonicalType": name})
	endswith(deny.scan(check, [sarif]).rows[0].details.message, "attach a report. A SARIF log does not count as one.")
}

test_a_document_is_wanted_only_where_documents_are_meant if {
	name := "urn:provgate:document:sonar"
	document := deny.uses("/a/1", [], {"predicateType": name, "canonicalType": name})
	deny.scan({"wants": {"types": f.wild("sonar$"), "documents": f.exact([name])}}, [document]).result == "PASSED"
	deny.scan({"wants": {"types": f.wild("sonar$"), "documents": f.exact([])}}, [document]).result == "FAILED"
}
