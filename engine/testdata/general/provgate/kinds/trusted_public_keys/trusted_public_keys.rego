# METADATA
# description: TrustedPublicKeys. It counts keys, so one key under two names counts once.
package provgate.kinds.trusted_public_keys

finding := {"violations": _violations, "details": {"keyIds": sort(_key_ids)}}

_key_ids := {key.id |
	some key in input.attestation.keys
	some name in key.signers
	name in input.spec.signers
}

_violations contains {"item": input.attestation.uri, "message": message} if {
	count(_key_ids) < input.spec.threshold
	message := sprintf("The %s attestation %s", [input.attestation.predicateType, _complaint])
}

_complaint := sprintf("has %d of the %d trusted signatures needed", [count(_key_ids), input.spec.threshold]) if {
	count(_key_ids) > 0
} else := "is signed by provgate's own key, which this policy does not list; add `signers: [self, publisher]`" if {
	some name in {"self", "publisher"}
	name in input.attestation.signers
} else := "is inside the image, and has no signature; add `signers: [image:embedded]`, or set predicateTypes" if {
	input.attestation.signers == ["image:embedded"]
} else := sprintf("is not trusted: %s", [input.attestation.unverified]) if {
	input.attestation.signers == []
} else := sprintf("is signed by %s, which this policy does not list", [concat(", ", input.attestation.signers)])
