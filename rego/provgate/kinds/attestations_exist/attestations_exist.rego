# METADATA
# description: AttestationsExist.
package provgate.kinds.attestations_exist

import data.provgate.lib.pattern

# An empty shell does not show that an SBOM exists, so malformed evidence cannot be all there is.
finding := {
	"violations": {{"message": _complaint(text)} | some text in missing},
	"details": {"missingPredicates": missing},
} if {
	missing := _missing(_everything)
	missing == _missing(_everything - {i | some i, attestation in input.attestations; attestation.problem})
}

# The attestations are an array, which object.keys does not take.
_everything := {i | some i, _ in input.attestations} # regal ignore:use-object-keys

_complaint(text) := sprintf("There is no trusted evidence of a kind that is expected: %s.", [supply]) if {
	supply := input.spec.expected[text].supply
} else := sprintf("There is no trusted evidence of type %s.", [text])

_missing(positions) := [text |
	some text in sort(object.keys(input.spec.expected))
	count(pattern.select(input.spec.expected[text], _types((positions - _unmeant(text)) - _no_sbom(text)))) == 0
]

_types(positions) := {lower(name) |
	some i in positions
	attestation := input.attestations[i]
	some name in [attestation.predicateType, attestation.canonicalType]
}

_unmeant(text) := {i |
	input.spec.expected[text].noDocuments
	some i, attestation in input.attestations
	startswith(lower(attestation.predicateType), "urn:provgate:document:")
}

# Whoever expects CycloneDX by name expects an SBOM, and not a VEX document in that format.
_no_sbom(text) := {i |
	contains(lower(text), "cyclonedx")
	some i, attestation in input.attestations
	attestation.roles
	not "sbom" in attestation.roles
}
