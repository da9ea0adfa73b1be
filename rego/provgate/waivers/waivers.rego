# METADATA
# description: Decides which violations of a check its waivers cover.
package provgate.waivers

import data.provgate.gate
import data.provgate.lib.pattern
import data.provgate.lib.repository
import data.provgate.withdrawals

# METADATA
# description: The violations of check n that no waiver in force covers, and the details that say what its waivers did.
outcome(n, violations) := {"unwaived": unwaived, "details": details} if {
	unwaived := _unwaived(n, violations)
	details := object.union_n([_notes(n, violations), _end(n, violations), _misses(n, violations, unwaived)])
}

_unwaived(n, violations) := violations - {violation |
	some waiver in _for_artifact(n)
	input.now < waiver.until
	some violation in violations
	covers(waiver, violation)
}

# The waivers that cover these violations, or once did.
_notes(n, violations) := {key: [waiver.note | some waiver in relevant; _key(waiver) == key] |
	relevant := [waiver | some waiver in _for_artifact(n); _covers_any(waiver, violations)]
	some key in {_key(waiver) | some waiver in relevant}
}

# Until when waivers cover all of these violations, if a pass needs them to.
_end(n, violations) := {"validUntil": min(ends)} if {
	not gate.checks[n].warn
	count(_unwaived(n, violations)) == 0
	ends := {max(untils) |
		some violation in violations
		untils := {waiver.until | some waiver in _for_artifact(n); covers(waiver, violation)}
	}
} else := {}

_key(waiver) := "waivers" if {
	input.now < waiver.until
} else := "expiredWaivers"

# Why waivers in force for this package cover none of these unwaived violations.
_misses(n, violations, left) := {"missedWaivers": missed} if {
	count(left) > 0
	missed := [object.union(waiver.note, {"why": _why_missed(n, waiver, violations)}) |
		some waiver in gate.checks[n].waivers
		input.now < waiver.until
		count(_rules_for_package(waiver)) > 0
	]
	missed != []
} else := {}

_why_missed(n, waiver, violations) := objection if {
	objection := _objection(waiver)
	objection != ""
} else := sprintf("no waiver covers a chain while a pass is under recall, as at the gate %s", [
	min(withdrawals.recalled_gates),
]) if {
	_would_lift_recall(n)
} else := _why_no_item(waiver, violations) if {
	not _covers_any(waiver, violations)
}

_why_no_item(waiver, violations) := "its list of items is empty" if {
	waiver.items == {"exact": {}}
} else := sprintf("none of its items fits %s", [min(items)]) if {
	items := {violation.item | some violation in violations}
	count(items) > 0
} else := "it has items, and these violations have none"

_for_artifact(n) := [waiver |
	some waiver in gate.checks[n].waivers
	not _would_lift_recall(n)
	is_for_artifact(waiver)
]

# Any gate's recall counts, since a failed verdict does not say which gates lie behind it.
_would_lift_recall(n) if {
	gate.checks[n].kind == "verification_summary"
	count(withdrawals.recalled_gates) > 0
}

# METADATA
# description: Whether the waiver names this artifact.
is_for_artifact(waiver) if _objection(waiver) == ""

_rules_for_package(waiver) := [rule |
	some rule in waiver.artifacts
	pattern.matches(rule.key, input.artifact.key)
]

# Why the waiver is not for this artifact, or the empty text. It is undefined for a waiver of other packages.
_objection(waiver) := objection if {
	objection := min({_misfit(rule) | some rule in _rules_for_package(waiver)})
	objection != ""
} else := _digest_objection(waiver) if {
	count(_rules_for_package(waiver)) > 0
}

_misfit(rule) := sprintf("it is for %s, not the version %s", [rule.text, input.artifact.version]) if {
	pattern.fit(rule, "version", input.artifact.version) != "yes"
} else := sprintf("it is for %s, not the tag %s", [rule.text, input.artifact.version]) if {
	pattern.fit(rule, "tag", input.artifact.version) != "yes"
} else := sprintf("it is for the repository %s, which the scan does not name", [rule.repository.text]) if {
	rule.repository
	not _names_repository(rule.repository)
} else := ""

_names_repository(wanted) if repository.location(wanted.text) in repository.locations

_names_repository(wanted) if {
	some location in repository.locations
	pattern.matches(wanted.pattern, location)
}

_digest_objection(waiver) := "" if {
	_names_digest(waiver)
} else := "its list of digests is empty" if {
	waiver.digests == []
} else := "it is for other digests"

_names_digest(waiver) if not waiver.digests

_names_digest(waiver) if {
	some algorithm, value in input.artifact.digest
	concat(":", [algorithm, value]) in waiver.digests
}

_covers_any(waiver, violations) if {
	some violation in violations
	covers(waiver, violation)
}

# METADATA
# scope: document
# description: Whether the waiver's items take in the violation.
covers(waiver, _) if not waiver.items

covers(waiver, violation) if {
	some name in array.concat([violation.item], object.get(violation, "aliases", []))
	pattern.matches(waiver.items, name)
}
