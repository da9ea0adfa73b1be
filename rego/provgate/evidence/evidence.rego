# METADATA
# description: |
#   Chooses the attestations that a check sees. `wants` holds predicate types and signer names, and
#   results are positions in input.attestations, which are cheaper to compare than attestations.
package provgate.evidence

import data.provgate.withdrawals

_by_type[lower(name)] contains i if {
	hidden := _hidden # regal ignore:pointless-reassignment
	some i, attestation in input.attestations
	not i in hidden
	some name in {attestation.predicateType, attestation.canonicalType}
}

# OPA evaluates a complete rule once, and a partial one again for each key that is asked for.
_index := _by_type # regal ignore:pointless-reassignment

# METADATA
# description: The attestations of these predicate types, trusted or not, that are not withdrawn.
of_type(types) := {i | some name, _ in types.exact; some i in _index[name]} | {i |
	expression := types.regex
	some name, positions in _index
	regex.match(expression, name)
	some i in positions
}

# METADATA
# description: Those less the CycloneDX documents that lack the wanted role, and the documents that are not meant.
wanted(wants) := _meant(wants) - _lacking[wants.role] if {
	wants.role
} else := _meant(wants)

# A publisher names a document, and could choose a name that fits a pattern for another type.
_meant(wants) := of_type(wants.types) - (_documents - of_type(wants.documents)) if {
	wants.documents
} else := of_type(wants.types)

_documents := union({positions | some name, positions in _index; startswith(name, "urn:provgate:document:")})

# METADATA
# description: The attestations that would be wanted if they were not withdrawn.
withdrawn(wants) := positions & withdrawals.positions if {
	# regal ignore:with-outside-test-context
	positions := wanted(wants) with withdrawals.positions as set()
}

_lacking := {role: positions |
	some role, accepted in {"sbom": {"sbom"}, "report": {"report"}, "sbom or report": {"sbom", "report"}}
	positions := {i |
		some i, attestation in input.attestations
		every given in attestation.roles {
			not given in accepted
		}
	}
}

_signed := {i |
	some i, attestation in input.attestations
	attestation.signers != []
}

# Whoever built the image wrote it, so it proves nothing of the builder unless a policy says so.
_embedded_provenance := {i |
	some i, attestation in input.attestations
	attestation.signers == ["image:embedded"]
	startswith(attestation.canonicalType, "https://slsa.dev/provenance/")
}

_signed_by_default := _signed - _embedded_provenance

_signed_by(names) := {i |
	some i, attestation in input.attestations
	_accepts(names, attestation)
}

# Naming anyone does not let a stranger speak as this server.
_accepts(names, attestation) if {
	"anyone" in names
	not attestation.claimsSelf
} else if {
	some signer in attestation.signers
	_named(names, signer)
}

_named(names, signer) if signer in names

_named(names, _) if "anyone" in names

# METADATA
# description: The attestations of the wanted types whose signer is trusted.
trusted(wants) := set() if {
	lacking := _lacking[wants.needsRole]
	count(_accepted(wants) - lacking) == 0
} else := _accepted(wants) if {
	platform.name == ""
} else := _without_needless_stand_ins(_accepted(wants))

_accepted(wants) := wanted(wants) if {
	wants.everything
} else := wanted(wants) & _signed_by(wants.signedBy) if {
	wants.signedBy
} else := wanted(wants) & _signed if {
	wants.embedded
} else := wanted(wants) & _signed_by_default

# METADATA
# description: The attestations of the wanted types that are not trusted, each with the reason.
ignored(wants) := [{"attestationUri": input.attestations[i].uri, "reason": _distrust(wants, i)} |
	some i in (wanted(wants) - _accepted(wants))
]

_distrust(wants, i) := input.attestations[i].unverified if {
	input.attestations[i].signers == []
} else := "it is provenance inside the image, which counts only where signedBy names image:embedded" if {
	not wants.signedBy
} else := "the policy's signedBy is empty" if {
	wants.signedBy == []
} else := sprintf("it is signed by %s, and the policy trusts only %s", [
	concat(", ", input.attestations[i].signers),
	concat(", ", wants.signedBy),
])

# METADATA
# description: The signers of attestation i that the check trusts. Unknown ones all count as "anyone".
signers(wants, i) := names if {
	accepted := object.get(wants, "signedBy", ["anyone"])
	names := {signer | some signer in input.attestations[i].signers; _named(accepted, signer)}
	count(names) > 0
} else := {"anyone"}
