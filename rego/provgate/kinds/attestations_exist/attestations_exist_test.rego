package provgate.kinds.attestations_exist_test

import data.provgate.fixtures_test as f

_check := f.check("attestations_exist", {"scope": "artifact", "absent": "judged"})

_scan(spec, attestations) := f.scan(_check, spec, attestations)

_one := {"expected": {"urn:t": f.exact(["urn:t"])}}

test_satisfied if _scan(_one, [f.attestation({})]) == f.passed(null, {"missingPredicates": []})

test_unsatisfied if {
	_scan({"expected": {"urn:*": f.wild("^urn:"), "urn:u": f.exact(["urn:u"])}}, [f.attestation({})]) == f.failed(
		null,
		[{"message": "There is no trusted evidence of type urn:u."}], {"missingPredicates": ["urn:u"]},
	)
}

test_absent if {
	_scan(_one, []) == f.failed(
		null, [{"message": "There is no trusted evidence of type urn:t."}],
		{"missingPredicates": ["urn:t"], "message": "There is no evidence of type urn:t."},
	)
}

test_malformed if _scan(_one, [f.broken]) == f.malformed(null)

test_untrusted if _scan(_one, [f.unsigned(f.attestation({}))]) == f.untrusted

test_malformed_evidence_beside_well_formed_does_no_harm if {
	_scan(_one, [f.broken, f.attestation({"uri": "/a/2"})]) == f.passed(null, {"missingPredicates": []})
}

_bom := "https://cyclonedx.org/bom"

_expecting(text, matcher, roles) := f.scan(
	object.union(_check, {"wants": {"types": f.exact([_bom])}}),
	{"expected": {text: matcher}},
	[f.attestation({"predicateType": _bom, "canonicalType": _bom, "roles": roles})],
)

test_only_an_sbom_is_the_expected_cyclonedx if {
	_expecting(_bom, f.exact([_bom]), ["sbom", "report"]) == f.passed(null, {"missingPredicates": []})
	every roles in [["vex"], ["report"]] {
		_expecting(_bom, f.exact([_bom]), roles) == f.failed(
			null,
			[{"message": "There is no trusted evidence of type https://cyclonedx.org/bom."}], {"missingPredicates": [_bom]},
		)
	}
}

test_a_vex_document_meets_a_pattern_that_does_not_name_cyclonedx if {
	_expecting("**", f.wild(""), ["vex"]) == f.passed(null, {"missingPredicates": []})
}

test_what_is_missing_is_said_in_words if {
	spec := {"expected": {"urn:u": object.union(f.exact(["urn:u"]), {"supply": "attach a U"})}}
	message := "There is no trusted evidence of a kind that is expected: attach a U."
	_scan(spec, [f.attestation({})]) == f.failed(null, [{"message": message}], {"missingPredicates": ["urn:u"]})
}

test_a_document_meets_only_a_pattern_that_means_documents if {
	name := "urn:provgate:document:sonar"
	document := f.attestation({"predicateType": name, "canonicalType": name})
	check := object.union(_check, {"wants": {"types": f.exact([name])}})
	f.scan(check, {"expected": {"**": f.wild("")}}, [document]).result == "PASSED"
	unmeant := object.union(f.wild("sonar$"), {"noDocuments": true})
	f.scan(check, {"expected": {"**sonar": unmeant}}, [document]).result == "FAILED"
}
