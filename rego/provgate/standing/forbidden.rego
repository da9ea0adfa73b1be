# What none-match forbids may come after a pass, at a gate where there was no pass to rely on.
package provgate.standing

_forbidden_since(name) := {sprintf("A verdict that it forbids has come since, at the gate %s", [other]) |
	some spec in _verdicts[name].chains
	spec.strategy == "none-match"
	some other in (object.keys(_verdicts) - {name})
	result := _result_since(other, _verdicts[name].time)
	some requirement in spec.requirements
	object.get(requirement, "result", result) == result
	_fits_gate(requirement, other)
}

_result_since(name, moment) := "FAILED" if {
	_is_recalled(name)
} else := _verdicts[name].result if {
	_has_changed(name, moment)
}

_has_changed(name, moment) if _verdicts[name].time > moment

# An undo brings an earlier pass back.
_has_changed(name, moment) if {
	some withdrawal in input.withdrawals
	withdrawal.gate in _behind(name)
	withdrawal.time > moment
}
