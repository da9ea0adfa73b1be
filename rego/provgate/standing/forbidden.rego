# What none-match forbids may come after a pass, at a gate where there was no pass to rely on.
package provgate.standing

import data.provgate.lib.pattern
import data.provgate.withdrawals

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
	name in withdrawals.recalled_gates
} else := _verdicts[name].result if {
	_verdicts[name].time > moment
}

_fits_gate(requirement, _) if not requirement.policyUri

_fits_gate(requirement, name) if pattern.matches(requirement.policyUri, _verdicts[name].policyUri)
