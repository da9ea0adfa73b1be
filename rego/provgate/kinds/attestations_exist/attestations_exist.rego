# METADATA
# description: AttestationsExist.
package provgate.kinds.attestations_exist

import data.provgate.lib.pattern

# An empty shell does not show that an SBOM exists, so malformed evidence cannot be all there is.
finding := {
	"violations": {{"message": sprintf("There is no trusted evidence of type %s.", [text])} | some text in missing},
	"details": {"missingPredicates": missing},
} if {
	missing := _missing(set())
	missing == _missing({i | some i, attestation in input.attestations; attestation.problem})
}

_missing(left_out) := [text |
	some text in sort(object.keys(input.spec.expected))
	types := union({_names(i) | some i, _ in input.attestations; not i in left_out; _may_meet(text, i)})
	count(pattern.select(input.spec.expected[text], types)) == 0
]

_names(i) := {lower(input.attestations[i].predicateType), lower(input.attestations[i].canonicalType)}

# Whoever expects CycloneDX by name expects an SBOM, and not a VEX document in that format.
_may_meet(text, _) if not contains(lower(text), "cyclonedx")

_may_meet(_, i) if "sbom" in object.get(input.attestations[i], "roles", ["sbom"])
