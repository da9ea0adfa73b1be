# The rows of `judge: newest`, which list what was replaced and say why a failing one was not.
package provgate.judge

import data.provgate.gate
import data.provgate.replacing
import data.provgate.row

_newest(n) := [object.union(row.settle(n, null, _together(n, replacing.kept(n))), {"details": details})] if {
	gate.checks[n].scope == "artifact"
	details := _set_aside(n, replacing.replaced(n))
} else := [_kept_row(n, i) | some i in replacing.kept(n)]

_kept_row(n, i) := object.union(settled, {"details": details}) if {
	settled := row.settle(n, i, _single(n, i))
	details := object.union(_set_aside(n, replacing.replaced_by(n, i)), _not_replaced(n, i, settled.status))
}

_most_set_aside := 100

# A year of daily reports must not be judged again in every scan, so only the latest are, up to this size in all.
_budget := 10000

_fewest_judged := 10

_size(i) := (10 + count(object.get(facts, "findings", []))) + (count(object.get(facts, "packages", [])) / 10) if {
	facts := input.attestations[i].facts
}

_most_judged(positions) := max({_fewest_judged, floor(_budget / max({_size(i) | some i in positions}))})

_latest_first(positions) := array.reverse(sort([[input.attestations[i].time, i] | some i in positions]))

_set_aside(_, positions) := {} if count(positions) == 0

_set_aside(n, positions) := {"setAside": array.slice(entries, 0, _most_set_aside), "setAsideCount": count(entries)} if {
	count(positions) > 0

	# Those that would have failed come first, and then the latest.
	ranked := sort([[_would_fail(n, i, k < _most_judged(positions)), at, i] | some k, [at, i] in _latest_first(positions)])
	entries := [entry |
		some [would_fail, _, i] in array.reverse(ranked)
		entry := object.union(
			{"attestationUri": input.attestations[i].uri, "why": "replaced", "wouldFail": would_fail},
			_document(i),
		)
	]
}

# Age apart, since a rescan is the very remedy for that.
_would_fail(_, _, false) := null

_would_fail(n, i, true) := null if {
	input.skipReplaced
} else := row.settle(n, null, _together(n, replacing.kept(n) | {i})).status == "unsatisfied" if {
	gate.checks[n].scope == "artifact"
} else := row.settle(n, i, object.union(finding, {"violations": violations})).status == "unsatisfied" if {
	finding := _single(n, i)
	violations := finding.violations - object.get(finding, "stale", set())
}

_not_replaced(n, i, status) := {"notReplaced": replacing.obstacle(n, i)} if {
	status == "unsatisfied"
} else := {}

_document(i) := {"document": input.attestations[i].document} if {
	input.attestations[i].document
} else := {}
