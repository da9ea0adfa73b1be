# Lists, in a check's first row, the withdrawn evidence that it would have read.
package provgate.judge

import data.provgate.evidence
import data.provgate.gate
import data.provgate.row
import data.provgate.withdrawals

# METADATA
# description: The rows of check n, when some evidence is withdrawn.
rows_with_withdrawn(n) := rows(n) if {
	count(_withdrawn_from(n)) == 0
} else := array.concat([_listing(listed[0], entries)], array.slice(listed, 1, count(listed))) if {
	listed := _at_least_one_row(n)
	entries := [object.union(_withdrawn_entry(i), {"wouldFail": would_fail}) |
		some [would_fail, i] in _ranked_withdrawn(n)
	]
}

# METADATA
# description: The entries of details.setAside for the withdrawn evidence that no check would have read.
unread_withdrawn := [object.union(_withdrawn_entry(i), {"wouldFail": false}) |
	some i in (withdrawals.positions - union({_withdrawn_from(n) | some n, _ in gate.checks}))
]

_withdrawn_from(n) := evidence.withdrawn(gate.checks[n].wants) | _withdrawn_related(n)

_withdrawn_related(n) := union({evidence.withdrawn(wants) | some wants in gate.checks[n].related})

_at_least_one_row(n) := rows(n) if {
	rows(n) != []
} else := [row.not_applicable(n, _missing(n))]

_listing(first, entries) := object.union(first, {"details": {
	"setAside": array.concat(entries, object.get(first.details, "setAside", [])),
	"setAsideCount": count(entries) + object.get(first.details, "setAsideCount", 0),
}})

_withdrawn_entry(i) := object.union_n([
	withdrawals.in_force[input.attestations[i].predicateKey],
	{"attestationUri": input.attestations[i].uri, "why": "withdrawn"},
	_document(i),
])

# Those that would have failed come first, and then the latest.
_ranked_withdrawn(n) := [[would_fail, i] | some [would_fail, _, i] in array.reverse(ranked)] if {
	positions := _withdrawn_from(n)
	ranked := sort([[_would_fail_restored(n, i, k < _most_judged(positions)), at, i] |
		some k, [at, i] in _latest_first(positions)
	])
}

_would_fail_restored(_, _, false) := null

_would_fail_restored(n, i, true) := null if {
	input.skipReplaced
} else if {
	_fails_by_itself(n, i)
} else := null if {
	# Its packages were not looked up.
	gate.specs[n].lookup
	i in evidence.withdrawn(gate.checks[n].wants)
} else := count(_failures_with(n, i) - _failures(rows(n))) > 0

# Even where other evidence would replace or outweigh it.
_fails_by_itself(n, i) if {
	not gate.checks[n].scope
	others := withdrawals.positions - {i}

	# regal ignore:with-outside-test-context
	i in evidence.trusted(gate.checks[n].wants) with withdrawals.positions as others
	_would_fail(n, i, true)
}

_failures_with(n, i) := _failures(restored) if {
	others := withdrawals.positions - {i}

	# regal ignore:with-outside-test-context
	restored := rows(n) with withdrawals.positions as others
}

_failures(listed) := {violation |
	some entry in listed
	entry.status == "unsatisfied"
	some violation in entry.details.violations
}
