package provgate.kinds.verification_summary_test

import data.provgate.fixtures_test as f

_check := f.check("verification_summary", {"scope": "artifact"})

_scan(spec, attestations) := f.scan_with(_check, spec, {"attestations": attestations, "standing": {"assumed": true}})

_summary(place, result, at) := f.attestation({
	"uri": place, "digest": {"sha256": place}, "time": at, "source": "v build",
	"keys": [{"id": "SHA256:k", "sha256": "abcdef01"}],
	"facts": {"summary": {"verifierId": "v", "policyUri": "build", "verificationResult": result}},
})

_good := _summary("/a/1", "PASSED", "2")

_spec(strategy, changes) := {"strategy": strategy, "requirements": [object.union(
	{"verifierId": f.exact(["v"]), "result": "PASSED", "text": "result PASSED"},
	changes,
)]}

_counts(matching, satisfied) := {"matchingCount": matching, "satisfiedRequirements": satisfied, "totalRequirements": 1}

_unmet(why, matching) := f.failed(
	null,
	[{"message": sprintf("There is no trusted verification summary with result PASSED%s.", [why])}],
	_counts(matching, 0),
)

test_satisfied if {
	_scan(_spec("must-match", {}), [_good, _summary("/a/2", "FAILED", "1")]) == f.passed(null, _counts(1, 1))
	_scan(_spec("must-match", {"keyIds": ["SHA256:k"]}), [_good]) == f.passed(null, _counts(1, 1))
	_scan(_spec("must-match", {"keyIds": ["abcdef"]}), [_good]) == f.passed(null, _counts(1, 1))
}

test_a_later_failure_cancels_a_pass if {
	_scan(_spec("must-match", {}), [_good, _summary("/a/2", "FAILED", "3")]) == _unmet(": the newest is FAILED", 0)
}

test_a_failure_wins_a_tie if {
	_scan(_spec("must-match", {}), [_good, _summary("/a/2", "FAILED", "2")]) == _unmet(": the newest is FAILED", 1)
}

test_another_key if {
	_scan(_spec("must-match", {"keyIds": ["999999"]}), [_good]) == _unmet(": the newest is signed by another key", 0)
}

test_another_policy if _scan(_spec("must-match", {"policyUri": f.exact(["qa"])}), [_good]) == _unmet("", 0)

test_none_match if {
	_scan(_spec("none-match", {"result": "FAILED"}), [_good]) == f.passed(null, _counts(0, 1))
	_scan(_spec("none-match", {}), [_good]) == f.failed(
		null,
		[{"item": "/a/1", "message": "There is a verification summary with result PASSED."}], _counts(1, 0),
	)
}

test_absent if _scan(_spec("none-match", {}), []) == f.absent

test_malformed if _scan(_spec("none-match", {}), [f.broken]) == f.malformed(null)

test_untrusted if _scan(_spec("none-match", {}), [f.unsigned(_good)]) == f.untrusted

_vendors(result) := object.union(_summary("/a/9", result, "9"), {"signers": ["vendor"], "source": "vendor"})

_own_decides := _spec("must-match", {"ownDecides": true})

test_this_servers_own_verdict_decides if {
	failure := _summary("/a/2", "FAILED", "1")
	_scan(_own_decides, [failure, _vendors("PASSED")]) == _unmet(": the newest is FAILED", 0)
	_scan(_own_decides, [_good, _vendors("FAILED")]) == f.passed(null, _counts(1, 1))
	_scan(_own_decides, [_vendors("PASSED")]) == f.passed(null, _counts(1, 1))
	_scan(_spec("must-match", {}), [failure, _vendors("PASSED")]) == f.passed(null, _counts(1, 1))
}

test_a_later_failure_under_another_verifier_id_of_this_server_cancels_a_pass if {
	moved := object.union(_summary("/a/2", "FAILED", "3"), {"source": "moved build"})
	_scan(_own_decides, [_good, moved]) == _unmet(": the newest is FAILED", 0)
}
