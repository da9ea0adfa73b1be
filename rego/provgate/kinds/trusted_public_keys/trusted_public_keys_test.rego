package provgate.kinds.trusted_public_keys_test

import data.provgate.fixtures_test as f

_check := f.check("trusted_public_keys", {"wants": {"everything": true}})

_scan(threshold, attestations) := f.scan(_check, {"signers": ["p/a", "p/b"], "threshold": threshold}, attestations)

_signed := f.attestation({"signers": ["p/a", "p/b"], "keys": [{"id": "K", "signers": ["p/a", "p/b"]}]})

_failed(complaint, ids) := f.failed(
	"/a/1",
	[{"item": "/a/1", "message": concat(" ", ["The urn:t attestation", complaint])}], {"keyIds": ids},
)

test_satisfied if _scan(1, [_signed]) == f.passed("/a/1", {"keyIds": ["K"]})

test_one_key_under_two_names_counts_once if {
	_scan(2, [_signed]) == _failed("has 1 of the 2 trusted signatures needed", ["K"])
}

test_own_key_is_pointed_out if {
	_scan(1, [f.attestation({})]) == _failed(
		"is signed by provgate's own key, which this policy does not list; add `signers: [self, publisher]`",
		[],
	)
}

test_another_signer if {
	_scan(1, [f.attestation({"signers": ["ci"]})]) == _failed("is signed by ci, which this policy does not list", [])
}

test_absent if _scan(1, []) == f.absent

test_malformed_content_is_not_this_kinds_to_judge if {
	_scan(1, [object.union(_signed, {"problem": "it is cut short"})]) == f.passed("/a/1", {"keyIds": ["K"]})
}

test_untrusted if _scan(1, [f.unsigned(f.attestation({}))]) == _failed("is not trusted: it is not signed", [])

test_what_is_inside_the_image_is_pointed_out if {
	_scan(1, [f.attestation({"signers": ["image:embedded"]})]) == _failed(
		"is inside the image, and has no signature; add `signers: [image:embedded]`, or set predicateTypes",
		[],
	)
}
