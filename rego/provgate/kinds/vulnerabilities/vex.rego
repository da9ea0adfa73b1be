# Which findings the trusted VEX statements clear, and why the others that name a finding do not.
package provgate.kinds.vulnerabilities

_clearing := {"not_affected", "fixed"}

_most_unapplied := 20

# The latest statement about a finding decides. A tie clears it only if all of them do.
_is_cleared(entry) if {
	count(_claims) > 0
	relevant := {[claim.at, claim.statement.status] | some claim in _claims_on(entry); _objection(claim, entry) == ""}
	count(relevant) > 0
	every status in {pair[1] | some pair in relevant; pair[0] == max(relevant)[0]} {
		status in _clearing
	}
}

_claims_on(entry) := {claim |
	some name in array.concat([entry.id], entry.aliases)
	some claim in _claims[upper(name)]
}

# A statement cannot date itself later than its receipt, and so outlast a retraction.
_claims[name] contains {"at": at, "statement": statement, "document": k} if {
	some k, attestation in input.related.vex
	some statement in attestation.facts.vex
	at := min({statement.time, attestation.receivedAt} - {""})
	some name in statement.vulnerabilities
}

# Why a statement says nothing of a finding, or the empty text if it does.
_objection(claim, entry) := "a later version of its document replaces it" if {
	claim.document in _outdated
} else := "its product has no purl" if {
	claim.statement.unidentified
} else := claim.statement.doubt if {
	claim.statement.status in _clearing
} else := "" if {
	input.related.vex[claim.document].uri == input.attestation.uri
	claim.statement.ownFinding == entry["package"]
	not _analyses_another_build(claim.statement, entry)
} else := sprintf("it is about the architecture %s", [arch]) if {
	claim.statement.status in _clearing
	arch := _other_architecture(claim.statement, entry)
} else := _product_objection(claim.statement, entry)

_outdated contains k if {
	some k, attestation in input.related.vex
	count(attestation.facts.vex) > 0
	later := {signer |
		some other in input.related.vex
		other.reach.series == attestation.reach.series
		other.reach.version > attestation.reach.version
		some signer in _signers_of(other)
	}
	count(_signers_of(attestation) - later) == 0
}

# A second signature that the policy does not trust must not keep a document alive.
_signers_of(attestation) := signers if {
	accepted := object.get(input.spec, "vexSigners", ["anyone"])
	signers := {signer | some signer in attestation.signers; _is_accepted(accepted, signer)}
	count(signers) > 0
} else := {"anyone"}

_is_accepted(accepted, signer) if signer in accepted

_is_accepted(accepted, _) if "anyone" in accepted

default _vex_details := {}

_vex_details := {
	"vexNotApplied": array.slice(sort(_unapplied), 0, _most_unapplied),
	"vexNotAppliedCount": count(_unapplied),
} if {
	count(_unapplied) > 0
}

_unapplied contains {"item": entry.id, "attestationUri": attestation.uri, "why": _why_not(claim, entry)} if {
	count(_claims) > 0
	some entry in (_severe - _cleared)
	some claim in _claims_on(entry)
	attestation := input.related.vex[claim.document]
}

# It may be the one that takes a clearance back.
_unapplied contains {"item": "", "attestationUri": attestation.uri, "why": why} if {
	some attestation in input.related.vex
	why := sprintf("it cannot be read: %s", [attestation.problem])
}

_why_not(claim, entry) := objection if {
	objection := _objection(claim, entry)
	objection != ""
} else := "a statement that is as late or later says otherwise" if {
	claim.statement.status in _clearing
} else := sprintf("its status is %q", [claim.statement.status])
