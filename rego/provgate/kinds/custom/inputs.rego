# What `provgate policy input` prints. No verdict depends on it.
package provgate.kinds.custom

import data.provgate.evidence
import data.provgate.gate
import data.provgate.replacing

# METADATA
# description: By policy URI, the input of each run of its module that gives a row.
# entrypoint: true
inputs[check.row.policyUri] := [document | some job in _all_jobs(n); document := _given(n, job)] if {
	some n, check in gate.checks
	check.kind == "custom"
}

_all_jobs(n) := {job |
	some platform in input.platforms

	# regal ignore:with-outside-test-context
	jobs := _jobs(n) with evidence.platform as platform
	some job in jobs
} if {
	input.platforms
} else := _jobs(n)

_positions(n) := replacing.kept(n) if {
	gate.checks[n].judge == "newest"
} else := evidence.trusted(gate.checks[n].wants)

_jobs(n) := [{"attestation": input.attestations[i]} | some i in _positions(n)] if {
	not gate.checks[n].scope == "artifact"
} else := [{"attestations": [input.attestations[i] | some i in _positions(n)]}] if {
	count(_positions(n)) > 0
} else := []

_given(n, job) := document if {
	whole := object.union(job, {"spec": gate.specs[n], "artifact": input.artifact, "now": input.now})

	# regal ignore:with-outside-test-context
	document := _readable_document with input as whole
}

_readable_document := _document if not _unreadable
