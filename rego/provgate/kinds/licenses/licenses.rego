# METADATA
# description: Licenses. Each distinct expression is judged once, however many packages carry it.
package provgate.kinds.licenses

import data.provgate.lib.coverage
import data.provgate.lib.pattern
import data.provgate.lib.sbom

finding := coverage.enforced({"violations": _violations, "details": _details}, coverage.objections(_gaps)) if {
	input.attestation.facts.licenses
}

_details := object.union(_override_details, {
	"licenses": sort({reading.expression | some reading in _refused; count(reading.items) > 0}),
	"coverage": coverage.of("packages", sbom.total, _gaps),
})

_violations contains {"item": item, "licenses": at_fault, "message": message} if {
	some reading in _refused
	at_fault := _at_fault(reading.alternatives)
	some item in reading.items
	message := sprintf("%s %s", [item, _complaint(reading.expression)])
}

_complaint(expression) := "states no licence" if {
	expression == "NOASSERTION"
} else := sprintf("has the licence %s, which is not allowed", [expression])

_refused := [reading | some reading in _readings; reading.grade == "refused"]

# A reading is an expression that is not plainly acceptable, and the items that it holds for.
_readings contains _reading(expression, part.alternatives, part.items - _exempt) if {
	some stated in _stated
	some expression in _suspects(stated)
	license := stated[expression]
	_grade(license.alternatives) != "clear"
	not _is_named_whole(expression)
	some part in _parts(license)
}

_readings contains _reading(override.note.license, override.alternatives, ids - _skipped) if {
	some k, override in input.spec.overrides
	ids := _overridden[k]
}

# An allow list that has this very text has approved it, whatever licences its words mention.
_is_named_whole(expression) if {
	input.spec.strategy == "must-match"
	input.spec.licenses.exact[lower(expression)]
}

_reading(expression, alternatives, items) := {
	"expression": expression, "alternatives": alternatives, "items": items,
	"grade": _grade(alternatives),
}

_stated := array.concat([input.attestation.facts.licenses], [root.licenses | some root in sbom.foreign_roots])

_parts(license) := [
	{"alternatives": license.alternatives, "items": _items(license) - _items(license.asChoice)},
	{"alternatives": license.asChoice.alternatives, "items": _items(license.asChoice)},
] if {
	input.spec.anyOfSeveral
} else := [{"alternatives": license.alternatives, "items": _items(license)}]

_items(license) := {item | some item in license.packages}

_exempt := _skipped | union({ids | some ids in _overridden})

default _skipped := set()

# A component without a purl shares its item with all of that name, even a package if the name is a purl.
_skipped := sbom.skipped | (_nameless_items - needed) if {
	input.spec.skipScopes
	needed := {sbom.item(entry) | some entry in sbom.nameless; _is_needed(entry)}
}

_is_needed(entry) if not sbom.is_skipped(entry)

_is_needed(entry) if {
	dependency := input.attestation.facts.packages[entry.name]
	not sbom.is_skipped(dependency)
}

_nameless_items := {sbom.item(entry) | some entry in sbom.nameless}

_overridden := [ids |
	some override in input.spec.overrides
	packages := {id |
		some id in _named(override)
		pattern.fit(override.rule, "version", input.attestation.facts.packages[id].version) == "yes"
	}
	ids := packages | {root.purl |
		some root in sbom.foreign_roots
		pattern.matches(override.rule.key, root.key)
		pattern.fit(override.rule, "version", root.version) == "yes"
	}
]

_named(override) := object.get(input.attestation.facts.packageIndex, [override.group, override.name], []) if {
	override.name
} else := [id |
	some group, names in input.attestation.facts.packageIndex
	some name, ids in names
	pattern.matches(override.rule.key, concat("/", [group, name]))
	some id in ids
]

default _override_details := {}

_override_details := {"overrides": applied} if {
	applied := [object.union(override.note, {"count": count(_overridden[k])}) |
		some k, override in input.spec.overrides
		count(_overridden[k]) > 0
	]
	count(applied) > 0
}

_unread := union({reading.items | some reading in _readings; reading.grade == "doubtful"}) - _violating

_violating := union({reading.items | some reading in _refused})

_gaps := {
	"unknown-license": array.concat(
		sort(_unread - _nameless_items),
		[sbom.item(entry) | some k, entry in sbom.nameless; _is_unread(k, entry)],
	),
	"out-of-scope": array.concat(
		sort(sbom.skipped),
		[sbom.item(entry) | some entry in sbom.nameless; sbom.item(entry) in _skipped],
	),
}

_is_unread(_, entry) if sbom.item(entry) in _unread

# Only a library must state a licence, and the libraries come first.
_is_unread(k, entry) if {
	k >= count(input.attestation.facts.unidentified)
	not entry.licenses
	not entry.name in _skipped
}
