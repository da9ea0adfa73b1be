# METADATA
# description: VerificationSummary. Only the newest summary of each verifier and policy counts.
package provgate.kinds.verification_summary

import data.provgate.lib.pattern

finding := {"violations": _violations, "details": object.union(_details, _chain_details)} if {
	every attestation in input.attestations {
		attestation.facts.summary
	}
}

_details := {
	"matchingCount": count({i | some [_, i] in _matches}),
	"satisfiedRequirements": count(input.spec.requirements) - count(_broken),
	"totalRequirements": count(input.spec.requirements),
}

_latest := {source: max(times) |
	some source in {attestation.source | some attestation in input.attestations}
	times := [attestation.time | some attestation in input.attestations; attestation.source == source]
}

# For each requirement, the newest summaries from its verifier and policy.
_candidates[r] contains i if {
	some i, attestation in input.attestations
	attestation.time == _latest[attestation.source]
	some r, requirement in input.spec.requirements
	_field_fits(requirement, "verifierId", attestation.facts.summary.verifierId)
	_field_fits(requirement, "policyUri", attestation.facts.summary.policyUri)
}

_relevant[r] := _deciding(r, positions) if some r, positions in _candidates

# This server may have had several verifier ids, so the newest of its verdicts at each gate is taken anew.
_deciding(r, positions) := {i | some i in own; not _superseded(i, own)} if {
	input.spec.requirements[r].ownDecides
	own := {i | some i in positions; "self" in input.attestations[i].signers}
	count(own) > 0
} else := positions

_superseded(i, own) if {
	some j in own
	input.attestations[j].facts.summary.policyUri == input.attestations[i].facts.summary.policyUri
	input.attestations[j].time > input.attestations[i].time
}

_matches contains [r, i] if {
	some r, positions in _relevant
	some i in positions
	_result_fits(r, i)
	_key_fits(input.spec.requirements[r], i)
	not _objection(i)
}

_field_fits(requirement, field, _) if not requirement[field]

_field_fits(requirement, field, value) if pattern.matches(requirement[field], value)

_result_fits(r, _) if not input.spec.requirements[r].result

_result_fits(r, i) if input.spec.requirements[r].result == _result(i)

_key_fits(requirement, _) if not requirement.keyIds

_key_fits(requirement, i) if {
	some key in input.attestations[i].keys
	some id in requirement.keyIds
	_names_key(id, key)
}

_names_key(id, key) if id == key.id

_names_key(id, key) if startswith(key.sha256, id)

# Of two summaries that tie for newest, the one with the other result wins.
_met contains r if {
	some [r, i] in _matches
	every j in {j | some j in _relevant[r]; input.attestations[j].source == input.attestations[i].source} {
		_result_fits(r, j)
	}
}

_broken contains r if {
	input.spec.strategy == "must-match"
	some r, _ in input.spec.requirements
	not r in _met
}

_broken contains r if {
	input.spec.strategy == "none-match"
	some [r, _] in _matches
}

_violations contains {"message": message} if {
	input.spec.strategy == "must-match"
	some r in _broken
	message := sprintf("There is no trusted verification summary with %s%s.", [input.spec.requirements[r].text, _why(r)])
}

_violations contains {"item": item, "message": message} if {
	input.spec.strategy == "none-match"
	some [r, i] in _matches
	item := input.attestations[i].uri
	message := sprintf("There is a verification summary with %s%s.", [input.spec.requirements[r].text, _recall(i)])
}

_recall(i) := sprintf(". %s", [concat(". ", _pass(i).reasons)]) if {
	_is_recalled(i)
} else := ""

_why(r) := sprintf(": the newest is %s", [min(results)]) if {
	results := {input.attestations[i].facts.summary.verificationResult |
		some i in _relevant[r]
		not _result_fits(r, i)
	}
	count(results) > 0
} else := sprintf(": %s", [min(objections)]) if {
	objections := {_objection(i) | some i in _relevant[r]}
	count(objections) > 0
} else := ": the newest is signed by another key" if {
	count(_relevant[r]) > 0
} else := ""
