# METADATA
# description: Vulnerabilities, over one scanner's report or over the look-up of all trusted packages.
package provgate.kinds.vulnerabilities

import data.provgate.lib.age
import data.provgate.lib.coverage
import data.provgate.lib.sbom

finding := coverage.enforced(
	object.union(_warnings, {
		"violations": union({_vulnerable, _stale, _filtered}), "stale": _stale,
		"details": object.union(_details, {"coverage": covered}),
	}),
	{_with_aliases(objection) | some objection in coverage.objections(_report_gaps)},
) if {
	covered := coverage.of("findings", count(input.attestation.facts.findings) + count(_ignored), _report_gaps)
}

_findings := input.attestation.facts.findings

default _ignored := []

_ignored := input.attestation.facts.ignoredFindings

_details := object.union(_vex_details, {
	"findingCount": count(_findings),
	"clearedByVex": sort({entry.id | some entry in _cleared}),
})

_report_gaps := {
	"ignored-by-scanner": [entry.id | some entry in _ignored; _fails(entry); not _is_cleared(entry)],
	"end-of-life": object.get(input.attestation.facts, "endOfLife", []),
	"out-of-scope": [entry.id |
		input.spec.skipScopes
		some entry in array.concat(_findings, _ignored)
		sbom.is_skipped(entry)
	],
}

_aliases[entry.id] contains alias if {
	some entry in _ignored
	some alias in entry.aliases
}

_with_aliases(objection) := object.union(objection, {"aliases": sort(object.get(_aliases, objection.item, set()))})

_severe contains entry if {
	some entry in _findings
	_fails(entry)
}

_cleared contains entry if {
	some entry in _severe
	_is_cleared(entry)
}

_fails(entry) if {
	_is_severe(entry)
	not _excused(entry)
	not sbom.is_skipped(entry)
}

_is_severe(entry) if _exceeds(entry) == "yes"

_is_severe(entry) if {
	_exceeds(entry) == "unknown"
	not input.spec.allowUnknown
}

_excused(entry) if {
	input.spec.onlyFixable
	entry.fixable == false
}

_ranks := {"none": 0, "low": 1, "medium": 2, "high": 3, "critical": 4}

# The scores that each severity spans, for findings that have only the word.
_bands := {"none": [0, 0], "low": [0.1, 3.9], "medium": [4, 6.9], "high": [7, 8.9], "critical": [9, 10]}

_exceeds(entry) := "yes" if {
	_ranks[entry.severity] >= _ranks[input.spec.failOn]
} else := "no" if {
	_ranks[entry.severity] < _ranks[input.spec.failOn]
} else := "yes" if {
	_scores(entry)[0] > input.spec.maxCvss
} else := "no" if {
	_scores(entry)[1] <= input.spec.maxCvss
} else := "unknown"

_scores(entry) := [entry.cvss, entry.cvss] if {
	entry.cvss
} else := _bands[entry.severity]

_vulnerable contains _described(entry) if some entry in (_severe - _cleared)

default _warnings := {}

_warnings := {"warnings": _unrated} if count(_unrated) > 0

_unrated contains _described(entry) if {
	input.spec.warnUnknown
	some entry in _findings
	_exceeds(entry) == "unknown"
	not _excused(entry)
	not sbom.is_skipped(entry)
	not _is_cleared(entry)
}

_described(entry) := {
	"item": entry.id, "aliases": entry.aliases, "package": entry["package"],
	"message": sprintf("%s (%s)%s%s", [entry.id, _rating(entry), _place(entry), _fix(entry)]),
}

_rating(entry) := sprintf("%s, CVSS %v", [entry.severity, entry.cvss]) if {
	entry.cvss
} else := sprintf("%s severity", [entry.severity])

_place(entry) := sprintf(" in %s", [entry["package"]]) if {
	entry["package"] != ""
} else := ""

_fix(entry) := sprintf(", fixed in %s", [concat(" or ", entry.fixedVersions)]) if {
	count(entry.fixedVersions) > 0
} else := ", with a fix available" if {
	entry.fixable
} else := ", with no fixed version known"

_filtered contains {"message": message} if {
	threshold := input.attestation.facts.severityThreshold

	# A score may be far above its finding's rating, so any threshold can hide from maxCvss.
	object.get(_ranks, object.get(input.spec, "failOn", ""), 0) < _ranks[threshold]
	message := sprintf("The report leaves out findings below %s, which this policy may deny; scan without a threshold.", [
		threshold,
	])
}

_stale contains {"message": sprintf("The report %s.", [age.complaint(input.attestation.time, input.spec.maxAge)])}
