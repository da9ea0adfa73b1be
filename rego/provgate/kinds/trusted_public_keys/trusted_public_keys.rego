# METADATA
# description: TrustedPublicKeys. It counts keys, so one key under two names counts once.
package provgate.kinds.trusted_public_keys

finding := {"violations": violations, "details": {"keyIds": sort(ids)}} if {
	ids := {key.id |
		some key in input.attestation.keys
		some signer in key.signers
		signer in input.spec.signers
	}

	violations := {_violation(count(ids)) | count(ids) < input.spec.threshold}
}

_violation(signatures) := {
	"item": input.attestation.uri,
	"message": sprintf("The %s attestation %s", [input.attestation.predicateType, _complaint(signatures)]),
}

_complaint(signatures) := sprintf("has %d of the %d trusted signatures needed", [signatures, input.spec.threshold]) if {
	signatures > 0
} else := "is signed by provgate's own key, which this policy does not list; add `signers: [self, publisher]`" if {
	some name in {"self", "publisher"}
	name in input.attestation.signers
} else := "is inside the image, and has no signature; add `signers: [image:embedded]`, or set predicateTypes" if {
	input.attestation.signers == ["image:embedded"]
} else := sprintf("is not trusted: %s", [input.attestation.unverified]) if {
	input.attestation.signers == []
} else := sprintf("is signed by %s, which this policy does not list", [concat(", ", input.attestation.signers)])
