# METADATA
# description: |
#   The one definition of a pass that stands. input.standing.verdicts holds this server's newest
#   verdict at each gate, by the gate's name in lower case.
package provgate.standing

import data.provgate.withdrawals

_verdicts := input.standing.verdicts

# METADATA
# description: Why the newest verdict at a gate does not stand. It is empty if it does.
reasons(name) := array.concat(sort(_faults(name)), sort(_chain_faults(name)))

# METADATA
# description: Why that verdict is not current. It is empty if it is.
changes(name) := array.concat(sort(_own_changes(name)), sort(_inherited_changes(name)))

# METADATA
# description: The first instant at which a waiver behind that verdict has ended, at any depth, or null.
valid_until(name) := min(ends) if {
	ends := union({_ends(other) | some other in _behind(name)})
	count(ends) > 0
} else := null

# METADATA
# description: By URI, the state of each pass of this server among the attestations.
passes := {attestation.uri: _pass(attestation) |
	not input.standing.assumed
	some attestation in input.attestations
	attestation.facts.summary.verificationResult == "PASSED"
}

_pass(attestation) := {
	"gate": name, "reasons": reasons(name), "changes": changes(name), "validUntil": valid_until(name),
	"recalled": _is_recalled(name),
} if {
	some name, verdict in _verdicts
	verdict.sha256 == attestation.digest.sha256
} else := {"reasons": ["It is not among the verdicts that this server has stored"]} if {
	"self" in attestation.signers
}

_faults(name) := union({_result_faults(name), _recalls(name), _waiver_faults(name), _evidence_faults(name)})

_chain_faults(name) := union({_inherited(name), _forbidden_recalls(name), _circle(name)})

_result_faults(name) := {"There is no verdict"} if {
	not _verdicts[name]
} else := {"The newest verdict is FAILED"} if {
	_verdicts[name].result != "PASSED"
} else := {"No key that is still trusted signed the verdict"} if {
	not _verdicts[name].trusted
} else := set()

_own_changes(name) := union({_changed_policies(name), _changed_evidence(name), _forbidden_since(name)})

_changed_policies(name) := {"The gate's policies have changed since"} if {
	_verdicts[name].policies != _verdicts[name].policiesInForce
} else := {"A policy that only warned of it has come into force since"} if {
	some start in _verdicts[name].enforcedFrom
	start <= input.now
} else := set()

_changed_evidence(name) := {"Evidence has been added since"} if {
	_verdicts[name].added > 0
} else := {"Evidence that was withdrawn has been brought back since"} if {
	some attestation in _verdicts[name].attestations
	attestation.withdrawn
	not withdrawals.in_force[attestation.predicateKey]
} else := set()
