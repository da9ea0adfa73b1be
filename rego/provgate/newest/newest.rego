# METADATA
# description: 'The rows of `judge: newest`, which list what was replaced and say why a failing one was not.'
package provgate.newest

import data.provgate.checks
import data.provgate.gate
import data.provgate.judge
import data.provgate.replacing
import data.provgate.row

# METADATA
# description: The rows of check n, when it has several attestations.
rows(n) := [object.union(row.settle(n, null, checks.finding(n, replacing.kept(n))), {"details": details})] if {
	gate.checks[n].scope == "artifact"
	details := _set_aside(n, replacing.replaced(n))
} else := [_kept_row(n, i) | some i in replacing.kept(n)]

_kept_row(n, i) := object.union(settled, {"details": details}) if {
	settled := row.settle(n, i, checks.finding(n, i))
	details := object.union(_set_aside(n, replacing.replaced_by(n, i)), _not_replaced(n, i, settled.status))
}

_most_set_aside := 100

_set_aside(_, positions) := {} if count(positions) == 0

_set_aside(n, positions) := {"setAside": array.slice(entries, 0, _most_set_aside), "setAsideCount": count(entries)} if {
	count(positions) > 0

	# Those that would have failed come first, and then the latest.
	ranked := sort([[_would_fail(n, i, is_judged), at, i] | some [at, i, is_judged] in judge.latest_first(positions)])
	entries := [entry |
		some [would_fail, _, i] in array.reverse(ranked)
		entry := object.union(
			{"attestationUri": input.attestations[i].uri, "why": "replaced", "wouldFail": would_fail},
			row.document(i),
		)
	]
}

_would_fail(_, _, false) := null

_would_fail(n, i, true) := null if {
	input.skipReplaced
} else := row.settle(n, null, checks.finding(n, replacing.kept(n) | {i})).status == "unsatisfied" if {
	gate.checks[n].scope == "artifact"
} else := judge.would_fail(n, i)

_not_replaced(n, i, status) := {"notReplaced": replacing.obstacle(n, i)} if {
	status == "unsatisfied"
} else := {}
