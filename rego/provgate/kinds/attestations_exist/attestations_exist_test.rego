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
