# METADATA
# description: PackageUrl. It intersects the policy's index with the evidence's, then checks the few hits.
package provgate.kinds.package_url

import data.provgate.lib.pattern

finding := {"violations": _violations, "details": _details} if input.attestation.facts.packages

_details := {"predicateType": input.attestation.predicateType} if {
	count(_violations) == 0
} else := {"predicateType": input.attestation.predicateType, "vulnerablePackage": min(_violations).item}

_violations := _denied if input.spec.strategy == "none-match"

_violations := _not_allowed if input.spec.strategy == "must-match"

_index := input.attestation.facts.subpathIndex if {
	input.spec.strategy == "none-match"
} else := input.attestation.facts.packageIndex

_groups := object.keys(_index)

_whole_groups := pattern.select(input.spec.index.whole, _groups)

_open_groups := _groups - _whole_groups

# Each entry is a package and the position of a rule that its name fits.
_hits contains [id, position] if {
	some group in (_open_groups & object.keys(input.spec.index.names))
	rules := input.spec.index.names[group]
	packages := _index[group]
	some name in (object.keys(packages) & object.keys(rules))
	some position in rules[name]
	some id in packages[name]
}

_hits contains [id, position] if {
	some group in pattern.select(input.spec.index.wildGroups, _open_groups)
	packages := _index[group]
	some name in pattern.select(input.spec.index.wildNames, object.keys(packages))
	key := concat("/", [group, name])
	some position in input.spec.index.wild
	contains(key, input.spec.index.rules[position].hint)
	pattern.matches(input.spec.index.rules[position].key, key)
	some id in packages[name]
}

_fits := {[id, fit, position] |
	some [id, position] in _hits
	fit := _version_fit(input.spec.index.rules[position], id)
}

_version_fit(rule, id) := "yes" if {
	not rule.range
	pattern.fit(rule, "version", input.attestation.facts.packages[id].version) == "yes"
} else := "yes" if {
	input.attestation.ranges[rule.range][id] == true
} else := "no" if {
	input.attestation.ranges[rule.range][id] == false
} else := "no" if {
	not rule.range
	not input.attestation.facts.packages[id].loose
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
	some entry in input.attestation.facts.unidentified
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

_not_allowed contains {"item": id, "message": sprintf("%s %s", [id, _objection(id)])} if {
	some group in _open_groups
	some ids in _index[group]
	some id in ids
	not id in _allowed
}

_not_allowed contains {"item": entry.purl, "message": sprintf("%s is not a valid purl", [entry.purl])} if {
	some entry in input.attestation.facts.unidentified
}

_not_allowed contains {"item": entry.name, "message": sprintf("The library %s has no purl", [entry.name])} if {
	some entry in input.attestation.facts.unidentified
	not entry.purl
}

_objection(id) := "is not allowed: its version is missing or cannot be compared" if {
	id in _doubtful
} else := "is not on the list of allowed packages"
