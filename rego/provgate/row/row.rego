# METADATA
# description: Turns a finding into a row, applying waivers and enforcement.
package provgate.row

import data.provgate.checks
import data.provgate.evidence
import data.provgate.gate

_most_listed := 1000

# Few, since each of a policy's rows repeats them.
_most_ignored := 20

# METADATA
# description: The row of check n when it has nothing to judge.
not_applicable(n, message) := _row(n, [null, null], "not-applicable", "", details) if {
	details := object.union(_levels(n), {"message": message})
}

# METADATA
# description: The row of check n for a finding about attestation i, or about several if i is null.
settle(n, i, finding) := _row(n, _origin(i, finding), "satisfied", "", object.union(finding.details, document(i))) if {
	count(finding.violations) == 0
	not finding.warnings
} else := object.union(row, verdict) if {
	waived := checks.waived(n, finding.violations)
	verdict := _verdict(n, count(waived.unwaived), count(finding.violations))
	details := object.union_n([
		finding.details,
		document(i),
		_violations(waived.unwaived, finding.violations - waived.unwaived),
		_warnings(finding),
		_manifests(n, i, finding),
		_grace(n, verdict),
		_levels(n),
		waived.details,
		_end(finding.details, waived.details),
	])
	row := _row(n, _origin(i, finding), verdict.status, _remedy(n, finding), details)
}

# METADATA
# description: The details that say which SBOM or report attestation i is.
document(i) := {"document": input.attestations[i].document} if {
	input.attestations[i].document
} else := {}

# METADATA
# description: The rows, each with the evidence that its check ignored.
noting(ignored, rows) := rows if {
	ignored == []
} else := [object.union(row, {"details": _ignored(ignored)}) | some row in rows]

_row(n, [place, source], status, remedy, details) := {
	"labels": labels,
	"status": status,
	"policyUri": policy,
	"policyDescription": description,
	"policyRemediation": remedy,
	"attestationUri": place,
	"sourcedFromUri": source,
	"details": details,
} if {
	{"labels": labels, "policyUri": policy, "policyDescription": description} := gate.checks[n].row
}

_origin(i, finding) := [input.attestations[i].uri, input.attestations[i].sourcedFrom] if {
	i != null
} else := object.get(finding, "origin", [null, null])

_ignored(entries) := {"ignored": entries} if {
	count(entries) <= _most_ignored
} else := {"ignored": array.slice(entries, 0, _most_ignored), "ignoredCount": count(entries)}

_verdict(n, unwaived, total) := {"status": "unsatisfied"} if {
	unwaived > 0
	not _only_warns(n)
} else := {"status": "satisfied", "outcome": "waived"} if {
	unwaived == 0
	total > 0
} else := {"status": "satisfied", "outcome": "warned"}

_only_warns(n) if gate.checks[n].warn

_only_warns(n) if input.now < gate.checks[n].effectiveFrom

_grace(n, verdict) := {"effectiveFrom": gate.checks[n].effectiveFrom} if {
	verdict.outcome == "warned"
	input.now < gate.checks[n].effectiveFrom
} else := {}

# By package, the file that the row's evidence says it came from.
_manifests(n, i, finding) := {"manifests": files} if {
	sources := [input.attestations[j].manifests | some j in _about(n, i)]
	sources != []
	files := {name: min(named) |
		some entry in array.concat(_first(finding.violations), _first(object.get(finding, "warnings", [])))
		name := object.get(entry, "package", entry.item)
		named := {source[name] | some source in sources}
	}
	count(files) > 0
} else := {}

_about(n, null) := evidence.trusted(gate.checks[n].wants)

_about(_, i) := {i} if i != null

# A row about earlier passes may have an end already.
_end(details, waived) := {"validUntil": min({details.validUntil, waived.validUntil})} if {
	details.validUntil
} else := {}

# For a row that is not plainly satisfied.
_levels(n) := {"levelsNotClaimed": gate.checks[n].levels} if {
	gate.checks[n].levels
} else := {}

_remedy(n, finding) := gate.checks[n].remediation if {
	gate.checks[n].remediation != ""
} else := object.get(finding, "remedy", gate.checks[n].defaultRemediation)

_violations(unwaived, waived) := _listed(unwaived) if {
	count(waived) == 0
} else := _listed(waived) if {
	count(unwaived) == 0
} else := object.union(_listed(unwaived), {"waived": _first(waived), "waivedCount": count(waived)})

_listed(violations) := {} if {
	count(violations) == 0
} else := {"reason": _reason(violations), "violations": _first(violations), "violationCount": count(violations)}

_reason(violations) := min(violations).message if {
	count(violations) == 1
} else := sprintf("%d violations, of which the first is: %s", [count(violations), min(violations).message])

_warnings(finding) := {"warnings": _first(finding.warnings), "warningCount": count(finding.warnings)} if {
	finding.warnings
} else := {}

_first(entries) := array.slice(sort(entries), 0, _most_listed)
