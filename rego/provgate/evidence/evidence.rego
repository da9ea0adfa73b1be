# METADATA
# description: |
#   Chooses the attestations that a check sees. `wants` holds predicate types and signer names, and
#   results are positions in input.attestations, which are cheaper to compare than attestations.
package provgate.evidence

import data.provgate.lib.pattern

_by_type[lower(name)] contains i if {
	some i, attestation in input.attestations
	some name in {attestation.predicateType, attestation.canonicalType}
}

_types := object.keys(_by_type)

# METADATA
# description: The attestations of these predicate types, trusted or not.
of_type(types) := union({_by_type[name] | some name in pattern.select(types, _types)})

_signed := {i |
	some i, attestation in input.attestations
	attestation.signers != []
}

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
trusted(wants) := of_type(wants.types) if {
	wants.everything
} else := of_type(wants.types) & _signed_by(wants.signedBy) if {
	wants.signedBy
} else := of_type(wants.types) & _signed

# METADATA
# description: The attestations of the wanted types that are not trusted, each with the reason.
ignored(wants) := [{"attestationUri": input.attestations[i].uri, "reason": _distrust(wants, i)} |
	some i in (of_type(wants.types) - trusted(wants))
]

_distrust(wants, i) := input.attestations[i].unverified if {
	input.attestations[i].signers == []
} else := sprintf("it is signed by %s, and the policy trusts only %s", [
	concat(", ", input.attestations[i].signers),
	concat(", ", wants.signedBy),
])

# METADATA
# description: Those that no later attestation of the same source replaces. Ties all stay.
newest(wants, positions) := positions if {
	count(positions) < 2
} else := kept if {
	timed := {[source, input.attestations[i].time, i] |
		some i in positions
		some source in _sources(wants, i)
	}

	# Sorted, the last entry of each source is its latest.
	sorted := sort(timed)
	latest := {entry[0]: entry[1] | some k, entry in sorted; not _same_source(sorted, k)}
	kept := {entry[2] | some entry in timed; entry[1] == latest[entry[0]]}
}

_same_source(sorted, k) if sorted[k][0] == sorted[k + 1][0]

_sources(wants, i) := {[lower(attestation.canonicalType), attestation.source, signer] |
	attestation := input.attestations[i]
	some signer in _trusted_signers(wants, i)
}

_trusted_signers(wants, i) := signers if {
	names := object.get(wants, "signedBy", ["anyone"])
	signers := {signer | some signer in input.attestations[i].signers; _named(names, signer)}
	count(signers) > 0
} else := {"anyone"}
