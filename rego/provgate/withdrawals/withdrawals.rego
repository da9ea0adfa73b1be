# METADATA
# description: |
#   Decides which of input.withdrawals are in force. The latest about a target decides. A target is
#   a verdict, or the `predicateKey` that all copies of one piece of evidence share.
package provgate.withdrawals

# METADATA
# description: By target, who withdrew it and why.
# entrypoint: true
in_force := {target: _note(withdrawal) |
	some target, ranked in _counted
	withdrawal := input.withdrawals[max(ranked)[2]]
	not withdrawal.undo
}

# METADATA
# description: The positions of the attestations that are withdrawn.
positions := {i |
	count(in_force) > 0
	some i, attestation in input.attestations
	in_force[attestation.predicateKey]
}

# METADATA
# description: The recalls in force at a gate, which is named in lower case.
recalls(gate_name) := {{"item": withdrawal.targetUri, "message": message} |
	some withdrawal in input.withdrawals
	withdrawal.gate == gate_name
	note := in_force[withdrawal.target]
	note.withdrawalUri == withdrawal.uri
	message := sprintf("A pass was recalled by %s%s: %s", [note.by, _aside(note), note.reason])
}

# METADATA
# description: The gates that have a recall in force, in lower case.
recalled_gates := {withdrawal.gate |
	some withdrawal in input.withdrawals
	count(recalls(withdrawal.gate)) > 0
}

_aside(note) := sprintf(" (%s)", [note.doubt]) if {
	note.doubt
} else := ""

# Of two at one time, the undo loses.
_counted[withdrawal.target] contains [withdrawal.time, withdrawal.undo == false, k] if {
	some k, withdrawal in input.withdrawals
	not _is_untrusted_undo(withdrawal)
}

_is_untrusted_undo(withdrawal) if {
	withdrawal.undo
	not withdrawal.trusted
}

_note(withdrawal) := object.union(
	{"withdrawalUri": withdrawal.uri, "by": withdrawal.by, "reason": withdrawal.reason},
	_doubt(withdrawal),
)

_doubt(withdrawal) := {"doubt": "its undo does not count, since no trusted key signed that"} if {
	some other in input.withdrawals
	other.target == withdrawal.target
	other.time > withdrawal.time
} else := {"doubt": "no key that is still trusted signed the withdrawal"} if {
	not withdrawal.trusted
} else := {}
