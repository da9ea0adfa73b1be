# A recall reaches each gate that relied on the recalled one or forbids its failure, in any order of scans.
package provgate.standing

import data.provgate.lib.pattern
import data.provgate.withdrawals

_recall_edges := {name: union({others, _forbids_failure_at(name)}) | some name, others in _edges}

_forbids_failure_at(name) := {other |
	some spec in _verdicts[name].chains
	spec.strategy == "none-match"
	some requirement in spec.requirements
	object.get(requirement, "result", "FAILED") == "FAILED"
	some other in object.keys(_verdicts)
	_fits_gate(requirement, other)
	_fits_verifier(requirement, other)
}

_fits_verifier(requirement, _) if not requirement.verifierId

_fits_verifier(requirement, name) if pattern.matches(requirement.verifierId, _verdicts[name].verifierId)

default _recalled_in_reach(_) := set()

_recalled_in_reach(name) := {other | some other in _reach(_recall_edges, name); count(_recalls(other)) > 0} if {
	count(withdrawals.recalled_gates) > 0
}

_recalls(name) := {recall.message | some recall in withdrawals.recalls(name)} | _waived_recalls(name)

default _is_recalled(_) := false

_is_recalled(name) if count(_recalled_in_reach(name)) > 0

# _inherited has those at the gates that it relied on.
_forbidden_recalls(name) := {sprintf("It relies on the gate %s not to fail. %s", [other, recall]) |
	some other in (_recalled_in_reach(name) - _behind(name))
	some recall in _recalls(other)
}
