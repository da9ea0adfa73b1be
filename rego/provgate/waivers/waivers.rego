# METADATA
# description: Decides which violations of a check its waivers cover.
package provgate.waivers

import data.provgate.gate
import data.provgate.lib.pattern

# METADATA
# description: The violations of check n that no waiver in force covers.
standing(n, violations) := violations - {violation |
	some waiver in _for_artifact(n)
	input.now < waiver.until
	some violation in violations
	_covers(waiver, violation)
}

# METADATA
# description: The details that name the waivers which cover these violations, or once did.
notes(n, violations) := {key: [waiver.note | some waiver in relevant; _key(waiver) == key] |
	relevant := [waiver | some waiver in _for_artifact(n); _covers_any(waiver, violations)]
	some key in {_key(waiver) | some waiver in relevant}
}

_key(waiver) := "waivers" if {
	input.now < waiver.until
} else := "expiredWaivers"

_for_artifact(n) := [waiver |
	some waiver in gate.checks[n].waivers
	_names_package(waiver)
	_names_digest(waiver)
]

_names_package(waiver) if {
	some rule in waiver.artifacts
	pattern.matches(rule.key, input.artifact.key)
	pattern.fit(rule, "version", input.artifact.version) == "yes"
}

_names_digest(waiver) if not waiver.digests

_names_digest(waiver) if {
	some algorithm, value in input.artifact.digest
	concat(":", [algorithm, value]) in waiver.digests
}

_covers_any(waiver, violations) if {
	some violation in violations
	_covers(waiver, violation)
}

_covers(waiver, _) if not waiver.items

_covers(waiver, violation) if {
	some name in array.concat([violation.item], object.get(violation, "aliases", []))
	pattern.matches(waiver.items, name)
}
