# METADATA
# description: What `provgate policy input` prints. No verdict depends on it, and no stored bundle has it.
package provgate.inputs

import data.provgate.evidence
import data.provgate.gate
import data.provgate.kinds.custom
import data.provgate.replacing

# METADATA
# description: By policy URI, the input of each run of its module that gives a row.
# entrypoint: true
by_policy[check.row.policyUri] := _all_runs(n) if {
	some n, check in gate.checks
	check.kind == "custom"
}

_all_runs(n) := sort({run |
	some platform in input.platforms

	# regal ignore:with-outside-test-context
	runs := _runs(n) with evidence.platform as platform
	some run in runs
}) if {
	input.platforms
} else := _runs(n)

_positions(n) := replacing.kept(n) if {
	gate.checks[n].judge == "newest"
} else := evidence.trusted(gate.checks[n].wants)

_runs(n) := [custom.view(i, gate.specs[n].params) | some i in (_positions(n) - _unreadable(n))] if {
	not gate.checks[n].scope == "artifact"
} else := [custom.views(_positions(n), gate.specs[n].params)] if {
	count(_positions(n)) > 0
	count(_positions(n) & _unreadable(n)) == 0
} else := []

_unreadable(n) := {i | gate.specs[n].readsFacts; some i in custom.without_facts} | {i |
	gate.specs[n].readsPredicate
	not gate.checks[n].scope == "artifact"
	some i in custom.without_predicate
}
