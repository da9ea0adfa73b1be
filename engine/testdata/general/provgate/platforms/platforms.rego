# METADATA
# description: |
#   Judges each platform of an image by itself, on its own evidence and that of the index. A row that
#   is the same for all of them is given once, and any other has `details.platform`.
package provgate.platforms

import data.provgate.evidence
import data.provgate.gate
import data.provgate.judge

# METADATA
# description: The rows of every check.
rows := [row | some n, _ in gate.checks; some row in _rows(n)]

# METADATA
# description: The names of the platforms for which the gate would have judged nothing.
unjudged contains platform.name if {
	some platform in input.platforms
	every row in rows {
		_says_nothing(row, platform.name)
	}

	# regal ignore:with-outside-test-context
	not _has_evidence with evidence.platform as platform
}

_says_nothing(row, name) if row.details.platform != name

_says_nothing(row, _) if row.status == "not-applicable"

_says_nothing(row, _) if row.outcome == "warned"

_has_evidence if {
	some check in gate.checks
	count(evidence.trusted(check.wants)) > 0
}

# The other checks come out the same for every platform, and so run once.
_divided contains n if {
	some n, check in gate.checks
	some i in (evidence.wanted(check.wants) | evidence.withdrawn(check.wants))
	input.attestations[i].uri in _of_some_platforms
}

# A VEX statement may name a platform's digest.
_divided contains n if {
	some n, check in gate.checks
	count(evidence.wanted(check.related.vex) | evidence.withdrawn(check.related.vex)) > 0
}

_by_platform[platform.name] := found if {
	# It is read first, because `with` would apply to it too.
	# regal ignore:pointless-reassignment
	checks := _divided
	some platform in input.platforms

	# regal ignore:with-outside-test-context
	found := _rows_of(checks) with evidence.platform as platform
}

_rows_of(checks) := {n: {row | some row in judge.rows_with_withdrawn(n)} | some n in checks}

_rows(n) := judge.rows_with_withdrawn(n) if {
	not n in _divided
} else := shared | own if {
	# A platform that gave no answer must leave the policy without a result, which is an error.
	every platform in input.platforms {
		_by_platform[platform.name][n]
	}
	shared := {row |
		some row in intersection({found[n] | some found in _by_platform})
		not row.attestationUri in _of_some_platforms
	}
	own := {object.union(row, {"details": object.union({"platform": name}, _borrowing(n, row, name))}) |
		some name, found in _by_platform
		some row in (found[n] - shared)
	}
}

_of_some_platforms := {input.attestations[i].uri | some i, _ in object.union(evidence.platforms_of, evidence.made_from)}

_borrowing(n, row, name) := {"madeFrom": sort(sources)} if {
	some platform in input.platforms
	platform.name == name

	# regal ignore:with-outside-test-context
	judged := evidence.trusted(gate.checks[n].wants) with evidence.platform as platform
	sources := {source |
		some i in judged
		row.attestationUri in {null, input.attestations[i].uri}
		not name in evidence.made_from[i]
		some source in evidence.made_from[i]
	}
	count(sources) > 0
} else := {}
