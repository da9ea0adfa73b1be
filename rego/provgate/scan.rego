# METADATA
# description: The entry points of a gate's bundle. The gate itself is data, at data.provgate.gate.
package provgate

import data.provgate.checks
import data.provgate.evidence
import data.provgate.gate
import data.provgate.judge
import data.provgate.platforms
import data.provgate.withdrawals

# METADATA
# description: The verdict, and its rows sorted by policy and then attestation.
# entrypoint: true
scan := {"result": _result, "rows": [row | some [_, _, row] in sort(_keyed_rows)]}

_keyed_rows := [[row.policyUri, row.attestationUri, row] | some row in array.concat(_hinted_rows, _gate_rows)]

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
	count(_bare_platforms) == 0
	count(_recalls) == 0
}

_rows := platforms.rows if {
	input.platforms
} else := [row |
	some n, _ in gate.checks
	some row in checks.rows(n)
] if {
	# The last branch gives the same, and takes longer.
	count(withdrawals.positions) == 0
} else := [row |
	some n, _ in gate.checks
	some row in judge.rows_with_withdrawn(n)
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

default _bare_platforms := set()

_bare_platforms := platforms.unjudged if {
	input.platforms
	not gate.allowEmpty
	not _judged_nothing
}

_hinted_rows := [_hinted(row) | some row in _rows] if {
	"unsatisfied" in _statuses
} else := _rows

# Failing evidence beside later evidence that passes may be a mistake. This server's own summaries get no such hint.
_hinted(row) := object.union(row, {"details": {"newerPasses": newest[1]}}) if {
	row.status == "unsatisfied"
	newest := max({passing | some passing in _passing[row.policyUri]; _platforms_agree(passing[2], row)})
	_received[row.attestationUri] < newest[0]
} else := row

# They are the same, or one of the two has none.
_platforms_agree(platform, row) if count(platform | _platform_of(row)) < 2

_platform_of(row) := {name | name := row.details.platform}

_passing[row.policyUri] contains [_received[row.attestationUri], row.attestationUri, _platform_of(row)] if {
	some row in _rows
	row.status == "satisfied"
	not row.outcome
}

_received[attestation.uri] := attestation.receivedAt if {
	some attestation in input.attestations
	not attestation.claimsSelf
	not attestation.facts.checked
}

_gate_rows := sort(_about_gate)

_nothing := "Nothing was judged: no policy of this gate found evidence that it applies to."

_about_gate contains _gate_row("unsatisfied", remedy, _failing([{"message": _nothing}])) if {
	_judged_nothing
	remedy := "Publish evidence for this artifact, or set allowEmpty on the gate."
}

_about_gate contains _gate_row("unsatisfied", remedy, object.union(_failing([violation]), {"platform": name})) if {
	remedy := "Publish evidence for that platform, or set allowEmpty on the gate."
	some name in _bare_platforms
	violation := {"message": sprintf("For the platform %s: %s", [name, _nothing])}
}

_about_gate contains _gate_row("unsatisfied", remedy, _failing(sort(_recalls))) if {
	count(_recalls) > 0
	remedy := sprintf("Ship another build. To lift the recall: provgate withdraw %s --undo --reason TEXT", [
		min(_recalls).item,
	])
}

_about_gate contains _gate_row("satisfied", "", {"setAside": entries, "setAsideCount": count(entries)}) if {
	count(withdrawals.positions) > 0
	entries := judge.unread_withdrawn
	entries != []
}

_recalls := withdrawals.recalls(lower(trim_prefix(gate.row.policyUri, "/policies/PolicyScanDefinition/")))

_failing(violations) := {"reason": violations[0].message, "violations": violations, "violationCount": count(violations)}

_gate_row(status, remedy, details) := object.union(gate.row, {
	"status": status, "policyRemediation": remedy, "attestationUri": null, "sourcedFromUri": null,
	"details": details,
})
