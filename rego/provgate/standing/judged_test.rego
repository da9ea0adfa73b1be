package provgate.standing_test

import data.provgate.fixtures_test as f

_wants := {"types": f.exact(["urn:t"])}

_judging(check, attestation) := {
	"attestations": [f.attestation(object.union({"uri": "/a/1"}, attestation))],
	"checks": [object.union({"wants": _wants, "related": {}, "oneRow": false, "named": [], "replaced": []}, check)],
}

_named := {"named": ["/a/1"]}

_falls(check, attestation) if _reasons(_judging(check, attestation), {"withdrawals": [f.withdrawal("/a/1", {})]}) != []

_replaced(place, would_fail) := {"attestationUri": place, "wouldFail": would_fail}

test_evidence_that_was_judged_and_is_withdrawn if {
	_reasons(_judging(_named, {}), {"withdrawals": [f.withdrawal("/a/1", {})]}) == [
		"Evidence that it judged, /a/1, was withdrawn by sec: wrong",
	]
	_falls({"oneRow": true}, {})
	_falls({"related": {"vex": _wants}}, {})
	_falls({"replaced": [_replaced("/a/1", false), _replaced("/a/0", true)]}, {})
}

test_evidence_that_was_not_judged if {
	not _falls({}, {})
	not _falls({"oneRow": true}, {"signers": []})
	not _falls({"oneRow": true}, {"predicateType": "urn:o", "canonicalType": "urn:o"})
	not _falls({"oneRow": true}, {"withdrawn": true})
	not _falls({"oneRow": true, "replaced": [_replaced("/a/1", true), _replaced("/a/0", false)]}, {})
}

_old := {"id": "k1", "signers": ["old"], "revoked": {"old": "old"}}

_new := {"id": "k2", "signers": ["new"]}

_signed(check, keys) := _reasons(
	_judging(object.union(_named, check), {"keys": keys, "signers": [key.signers[0] | some key in keys]}),
	{},
)

test_evidence_that_rests_only_on_a_revoked_signer if {
	_signed({}, [_old]) == ["Evidence that it judged, /a/1, rests on the signer old, which is revoked"]
	_signed({}, [_old, _new]) == []
	_signed({"wants": {"signedBy": ["old"]}}, [_old, _new]) != []
	_signed({"wants": {"signedBy": ["old", "anyone"]}}, [_old]) == []
}

test_a_threshold_of_keys if {
	keys := {"wants": {"everything": true}, "spec": {"signers": ["old", "new"], "threshold": 2}}
	_signed(keys, [_old, _new]) != []
	_signed(object.union(keys, {"spec": {"threshold": 1}}), [_old, _new]) == []
}
