# METADATA
# description: AttestationsExist.
package provgate.kinds.attestations_exist

import data.provgate.lib.pattern

# An empty shell does not show that an SBOM exists, so malformed evidence cannot be all there is.
finding := {
	"violations": {{"message": _complaint(text)} | some text in missing},
	"details": {"missingPredicates": missing},
} if {
	missing := _missing(set())
	missing == _missing({i | some i, attestation in input.attestations; attestation.problem})
}

_complaint(text) := sprintf("There is no trusted evidence of a kind that is expected: %s.", [supply]) if {
	supply := input.spec.expected[text].supply
} else := sprintf("There is no trusted evidence of type %s.", [text])

_missing(left_out) := [text |
	some text in sort(object.keys(input.spec.expected))
	types := union({_names(i) |
		some i, _ in input.attestations
		not i in left_out
		_may_meet(text, i)
		not _is_unmeant_document(text, i)
	})
	count(pattern.select(input.spec.expected[text], types)) == 0
]

_names(i) := {lower(input.attestations[i].predicateType), lower(input.attestations[i].canonicalType)}

_is_unmeant_document(text, i) if {
	input.spec.expected[text].noDocuments
	startswith(lower(input.attestations[i].predicateType), "urn:provgate:document:")
}

# Whoever expects CycloneDX by name expects an SBOM, and not a VEX document in that format.
_may_meet(text, _) if not contains(lower(text), "cyclonedx")

_may_meet(_, i) if "sbom" in object.get(input.attestations[i], "roles", ["sbom"])
