# What replaced and withdrawn evidence have in common.
package provgate.judge

import data.provgate.checks
import data.provgate.row

# A year of daily reports must not be judged again in every scan, so only the latest are, up to this size in all.
_budget := 10000

_fewest_judged := 10

_size(i) := (10 + count(object.get(facts, "findings", []))) + (count(object.get(facts, "packages", [])) / 10) if {
	facts := input.attestations[i].facts
}

_most_judged(positions) := max({_fewest_judged, floor(_budget / max({_size(i) | some i in positions}))})

# METADATA
# description: Each attestation's time and position, and whether it is to be judged.
latest_first(positions) := [[at, i, k < _most_judged(positions)] |
	some k, [at, i] in array.reverse(sort([[input.attestations[j].time, j] | some j in positions]))
]

# METADATA
# description: Whether attestation i would fail check n. Its age is left out, since a rescan is the remedy for that.
would_fail(n, i) := fails if {
	finding := checks.finding(n, i)
	violations := finding.violations - object.get(finding, "stale", set())
	fails := row.settle(n, i, object.union(finding, {"violations": violations})).status == "unsatisfied"
}
