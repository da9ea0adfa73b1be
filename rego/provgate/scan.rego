# METADATA
# description: The entry points of a gate's bundle. The gate itself is data, at data.provgate.gate.
package provgate

import data.provgate.evidence
import data.provgate.gate
import data.provgate.judge

# METADATA
# description: The verdict, and its rows sorted by policy and then attestation.
# entrypoint: true
scan := {"result": _result, "rows": [entry[2] | some entry in sort(_keyed_rows)]}

# METADATA
# description: The URIs of the evidence whose packages must be looked up before a scan.
# entrypoint: true
lookups contains attestation.uri if {
	some n, check in gate.checks
	gate.specs[n].lookup
	some i in evidence.trusted(check.wants)
	attestation := input.attestations[i]
}

default _result := "FAILED"

_result := "PASSED" if {
	count(_rows) > 0
	not "unsatisfied" in _statuses
	not _judged_nothing
}

_rows := [row |
	some n, _ in gate.checks
	some row in judge.rows(n)
]

_statuses := {row.status | some row in _rows}

_judged_nothing if {
	count(_statuses - {"not-applicable"}) == 0
	not gate.allowEmpty
}

# A warning that evidence is missing must not turn such a gate's failure into a pass.
_judged_nothing if {
	_statuses == {"not-applicable", "satisfied"}
	not gate.allowEmpty
	{row.outcome | some row in _rows} == {"warned"}
	every check in gate.checks {
		count(evidence.trusted(check.wants)) == 0
	}
}

_keyed_rows := [[row.policyUri, row.attestationUri, row] | some row in array.concat(_rows, _gate_rows)]

_nothing := "Nothing was judged: no policy of this gate found evidence that it applies to."

_gate_rows := [row |
	_judged_nothing
	row := object.union(gate.row, {
		"status": "unsatisfied",
		"policyRemediation": "Publish evidence for this artifact, or set allowEmpty on the gate.",
		"attestationUri": null,
		"sourcedFromUri": null,
		"details": {"reason": _nothing, "violations": [{"message": _nothing}], "violationCount": 1},
	})
]
