# The evidence that a pass judged must not be withdrawn, nor rest only on revoked signers.
package provgate.standing

import data.provgate.withdrawals

_evidence_faults(name) := {fault |
	some check in _verdicts[name].checks
	some [wants, attestation] in _judged_by(name, check)
	some fault in (_if_withdrawn(attestation) | _if_revoked(check, wants, attestation))
}

_judged_by(name, check) := {[check.wants, attestation] |
	some attestation in _read_by(name, check.wants)
	not attestation.withdrawn
	_counted(check, attestation.uri)
} | {[wants, attestation] |
	some wants in check.related
	some attestation in _read_by(name, wants)
	not attestation.withdrawn
}

# Rows name the evidence that they are about, unless there is one for all of it.
_counted(check, place) if place in check.named

_counted(check, place) if {
	check.oneRow
	not place in _replaced(check)
}

# What was replaced may itself be all that replaced a failing document.
_counted(check, place) if {
	place in _replaced(check)
	some other in check.replaced
	other.attestationUri != place
	other.wouldFail != false
}

_replaced(check) := {entry.attestationUri | some entry in check.replaced}

_if_withdrawn(attestation) := {sprintf("Evidence that it judged, %s, was withdrawn by %s: %s", [
	attestation.uri,
	note.by,
	note.reason,
]) |
	note := withdrawals.in_force[attestation.predicateKey]
}

_if_revoked(check, wants, attestation) := {message} if {
	accepted := {[key, signer] | some key in attestation.keys; some signer in key.signers; _accepts(check, wants, signer)}
	revoked := {key.revoked[signer] | some [key, signer] in accepted}
	count(revoked) > 0
	count({key.id | some [key, signer] in accepted; not key.revoked[signer]}) < object.get(check, ["spec", "threshold"], 1)
	message := sprintf("Evidence that it judged, %s, rests on the signer %s, which is revoked", [
		attestation.uri,
		concat(" and ", revoked),
	])
} else := set()

# Evidence that anyone may give rests on no signer.
_accepts(check, wants, signer) if {
	wants.everything
	signer in check.spec.signers
} else if {
	not wants.everything
	not wants.signedBy
} else if {
	signer in wants.signedBy
	not "anyone" in wants.signedBy
}
