# What keeps a summary from counting. input.passes has the state of each of this server's passes.
package provgate.kinds.verification_summary

import data.provgate.lib.age

_pass(i) := input.passes[input.attestations[i].uri]

# A recall fails the gate, which is what none-match looks for. It meets no requirement.
_is_recalled(i) if {
	input.spec.strategy == "none-match"
	_pass(i).recalled
}

_result(i) := "FAILED" if {
	_is_recalled(i)
} else := input.attestations[i].facts.summary.verificationResult

_objection(i) := sprintf("its pass no longer stands. %s", [concat(". ", _pass(i).reasons)]) if {
	_pass(i).reasons != []
	not _is_recalled(i)
} else := sprintf("the newest %s", [complaint]) if {
	complaint := age.complaint(input.attestations[i].time, input.spec.maxAge)
} else := sprintf("its pass is not current. %s", [concat(". ", _pass(i).changes)]) if {
	input.spec.requireCurrent
	_pass(i).changes != []
}

# For each requirement that is met, the summaries that meet it.
_meeting[r] contains i if {
	input.spec.strategy == "must-match"
	some [r, i] in _matches
	r in _met
}

# Under none-match, the passes that stand where a failure would have fitted.
_meeting[r] contains i if {
	input.spec.strategy == "none-match"
	some r, positions in _relevant
	input.spec.requirements[r].result == "FAILED"
	some i in positions
	_pass(i).reasons == []
}

_counted_passes := {_pass(i) | some positions in _meeting; some i in positions}

_chain_details := object.union_n([_relied_on, _valid_until, _not_current])

default _relied_on := {}

# A pass does not rely on a policy that only warns.
_relied_on := {"reliedOn": requirements} if {
	not input.spec.onlyWarns
	count(_counted_passes) > 0
	requirements := [{"gates": gates, "metWithout": _is_met_without(gates, positions)} |
		some positions in _meeting
		gates := sort({_pass(i).gate | some i in positions})
		gates != []
	]
}

default _is_met_without(_, _) := false

_is_met_without(_, _) if input.spec.strategy == "none-match"

_is_met_without(gates, positions) if count(gates) < count(positions)

default _valid_until := {}

_valid_until := {"validUntil": min({pass.validUntil | some pass in _counted_passes; pass.validUntil != null})} if {
	not input.spec.onlyWarns
}

default _not_current := {}

_not_current := {"notCurrent": outdated} if {
	outdated := sort({{"gate": pass.gate, "why": concat(". ", pass.changes)} |
		some pass in _counted_passes
		pass.changes != []
	})
	outdated != []
}
