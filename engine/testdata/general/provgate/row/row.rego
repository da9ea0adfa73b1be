# METADATA
# description: Turns a finding into a row, applying waivers and enforcement.
package provgate.row

import data.provgate.evidence
import data.provgate.gate
import data.provgate.waivers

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
settle(n, i, finding) := object.union(gate.checks[n].row, {
	"status": "satisfied", "policyRemediation": "", "details": finding.details,
	"attestationUri": input.attestations[i].uri, "sourcedFromUri": input.attestations[i].sourcedFrom,
}) if {
	# Most rows are this plain. The next branch gives the same, through calls that cost far more.
	count(finding.violations) == 0
	not finding.warnings
	evidence.ignored(gate.checks[n].wants) == []
} else := _row(n, _origin(i, finding), "satisfied", "", _details(n, finding.details)) if {
	count(finding.violations) == 0
	not finding.warnings
} else := object.union(row, verdict) if {
	standing := waivers.standing(n, finding.violations)
	verdict := _verdict(n, count(standing), count(finding.violations))
	details := object.union_n([
		finding.details,
		_violations(standing, finding.violations - standing),
		_warnings(finding),
		_manifests(n, i, finding),
		_grace(n, verdict),
		_levels(n),
		waivers.notes(n, finding.violations),
		_end(finding.details, waivers.end(n, finding.violations)),
		waivers.misses(n, finding.violations, standing),
	])
	row := _row(n, _origin(i, finding), verdict.status, _remedy(n, finding), _details(n, details))
}

_row(n, origin, status, remedy, details) := {
	"labels": gate.checks[n].row.labels,
	"status": status,
	"policyUri": gate.checks[n].row.policyUri,
	"policyDescription": gate.checks[n].row.policyDescription,
	"policyRemediation": remedy,
	"attestationUri": origin[0],
	"sourcedFromUri": origin[1],
	"details": details,
}

_origin(i, finding) := [input.attestations[i].uri, input.attestations[i].sourcedFrom] if {
	i != null
} else := object.get(finding, "origin", [null, null])

_details(n, details) := object.union(details, _ignored(evidence.ignored(gate.checks[n].wants))) if {
	evidence.ignored(gate.checks[n].wants) != []
} else := details

_ignored(entries) := {"ignored": entries} if {
	count(entries) <= _most_ignored
} else := {"ignored": array.slice(entries, 0, _most_ignored), "ignoredCount": count(entries)}

_verdict(n, standing, total) := {"status": "unsatisfied"} if {
	standing > 0
	not _only_warns(n)
} else := {"status": "satisfied", "outcome": "waived"} if {
	standing == 0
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
} else := waived

# For a row that is not plainly satisfied.
_levels(n) := {"levelsNotClaimed": gate.checks[n].levels} if {
	gate.checks[n].levels
} else := {}

_remedy(n, finding) := gate.checks[n].remediation if {
	gate.checks[n].remediation != ""
} else := object.get(finding, "remedy", gate.checks[n].defaultRemediation)

_violations(standing, waived) := _listed(standing) if {
	count(waived) == 0
} else := _listed(waived) if {
	count(standing) == 0
} else := object.union(_listed(standing), {"waived": _first(waived), "waivedCount": count(waived)})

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
