# METADATA
# description: What the attestations of one artifact say, for checks with scope artifact.
package lib.evidence

built_commits contains attestation.facts.provenance.commit if some attestation in input.attestations

approved_commits contains attestation.predicate.commit if {
	some attestation in input.attestations
	attestation.predicateType == "https://review.example.org/approval/v1"
	attestation.predicate.approved == true
	attestation.predicate.commit != ""
}
