# METADATA
# description: AttestationsExist.
package provgate.kinds.attestations_exist

import data.provgate.lib.pattern

# An empty shell does not show that an SBOM exists, so malformed evidence cannot be all there is.
finding := {
	"violations": {{"message": sprintf("There is no trusted evidence of type %s.", [text])} | some text in missing},
	"details": {"missingPredicates": missing},
} if {
	missing := _missing(_types)
	missing == _missing(_well_formed_types)
}

_types := union({_names(i) | some i, _ in input.attestations})

_well_formed_types := union({_names(i) | some i, attestation in input.attestations; not attestation.problem})

_names(i) := {lower(input.attestations[i].predicateType), lower(input.attestations[i].canonicalType)}

_missing(types) := [text |
	some text in sort(object.keys(input.spec.expected))
	count(pattern.select(input.spec.expected[text], types)) == 0
]
