# METADATA
# description: PackageUrl. It checks the few packages whose names fit an entry.
package provgate.kinds.package_url

import data.provgate.lib.coverage
import data.provgate.lib.pattern
import data.provgate.lib.sbom

finding := coverage.enforced({"violations": _violations, "details": _details}, _objections) if {
	input.attestation.facts.packages
}

_details := _common_details if {
	count(_violations) == 0
} else := object.union(_common_details, {"vulnerablePackage": min(_violations).item})

_common_details := {
	"predicateType": input.attestation.predicateType,
	"coverage": coverage.of("packages", sbom.total, _gaps),
}

_nameless := [entry | some entry in sbom.nameless; not sbom.is_skipped(entry)]

_gaps := {
	"no-purl": [sbom.item(entry) | some entry in _nameless],
	"out-of-scope": array.concat(
		sort(sbom.skipped),
		[sbom.item(entry) | some entry in sbom.nameless; sbom.is_skipped(entry)],
	),
}

_objections := {objection | some objection in coverage.objections(_gaps); not objection.item in _violating}

_violating := {violation.item | some violation in _violations}

_violations := _in_scope(_denied) | _denied_outside_the_index if input.spec.strategy == "none-match"

_violations := _in_scope(_not_allowed) | _roots_not_allowed if input.spec.strategy == "must-match"

_in_scope(violations) := violations if {
	count(sbom.skipped) == 0
} else := {violation | some violation in violations; not violation.item in sbom.skipped}

_index := input.attestation.facts.subpathIndex if {
	input.spec.strategy == "none-match"
} else := input.attestation.facts.packageIndex

_groups := object.keys(_index)

_whole_groups := pattern.select(input.spec.index.whole, _groups)

_open_groups := _groups - _whole_groups

_fits := {[id, fit, position] |
	some [id, position] in _hits
	dependency := input.attestation.facts.packages[id]
	fit := _version_fit(input.spec.index.rules[position], id, dependency)
}

_version_fit(rule, id, _) := _range_fit(object.get(input.attestation, ["ranges", rule.range, id], null)) if rule.range

_version_fit(rule, _, dependency) := _pattern_fit(rule, dependency) if not rule.range

_range_fit(inside) := "yes" if {
	inside == true
} else := "no" if {
	inside == false
} else := "maybe"

_pattern_fit(rule, dependency) := "yes" if {
	pattern.fit(rule, "version", dependency.version) == "yes"
} else := "no" if {
	not dependency.loose
} else := "maybe"

_denied contains {"item": id, "message": sprintf("%s is denied, as is all of pkg:%s", [id, group])} if {
	some group in _whole_groups
	some ids in _index[group]
	some id in ids
}

# A package that several rules deny is one violation.
_denied contains {"item": id, "message": sprintf("%s %s", [id, min(complaints)])} if {
	some id, complaints in _complaints
}

_denied contains {"item": entry.purl, "message": message} if {
	some entry in _nameless
	possible := [rule.text | entry.purl; some rule in input.spec.index.rules; _could_be(entry, rule)]
	message := sprintf("%s is not a valid purl, and could be %s", [entry.purl, possible[0]])
}

_complaints[id] contains complaint if {
	some [id, fit, position] in _fits
	complaint := _complaint(input.spec.index.rules[position], fit)
}

_complaint(rule, "yes") := sprintf("is in the denied range %s", [trim_prefix(rule.range, prefix)]) if {
	prefix := sprintf("vers:%s/", [rule.type])
	rule.range
	not rule.version
} else := sprintf("is denied by %s", [rule.text])

_complaint(rule, "maybe") := sprintf("may be denied by %s: its version is missing or cannot be compared", [rule.text])

_could_be(entry, rule) if {
	object.get(entry, "type", rule.type) == rule.type
	contains(entry.text, rule.hint)
}

_allowed := {id | some [id, "yes", _] in _fits}

_doubtful := {id | some [id, "maybe", _] in _fits}

_not_allowed contains {"item": id, "message": sprintf("%s %s", [id, _objection(id in _doubtful)])} if {
	some group in _open_groups
	some ids in _index[group]
	some id in ids
	not id in _allowed
}

_not_allowed contains {"item": entry.purl, "message": sprintf("%s is not a valid purl", [entry.purl])} if {
	some entry in _nameless
}

_not_allowed contains {"item": entry.name, "message": sprintf("The library %s has no purl", [entry.name])} if {
	some entry in input.attestation.facts.unidentified
	not entry.purl
	not sbom.is_skipped(entry)
}

# The argument is whether some entry may fit.
_objection(true) := "is not allowed: its version is missing or cannot be compared"

_objection(false) := "is not on the list of allowed packages"
