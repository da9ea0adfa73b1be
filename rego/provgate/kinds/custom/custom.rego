# METADATA
# description: The Rego kind. It gives an author's module its input, and reads what that makes of it.
package provgate.kinds.custom

# METADATA
# description: The input of a module that judges attestation i.
view(i, params) := {
	"subject": attestation.subject,
	"predicateType": attestation.predicateType,
	"predicate": object.get(attestation, "predicate", null),
	"uri": attestation.uri,
	"signers": attestation.signers,
	"time": attestation.time,
	"platform": object.get(attestation, "platform", ""),
	"facts": attestation.facts,
	"artifact": input.artifact,
	"params": params,
	"now": input.now,
} if {
	attestation := input.attestations[i]
}

# METADATA
# description: The input of one that judges those at some positions together.
views(positions, params) := {
	"attestations": [view(i, params) | some i in positions],
	"artifact": input.artifact,
	"params": params,
	"now": input.now,
}

# METADATA
# description: The positions of the attestations that a module which reads facts cannot judge.
without_facts := {i | some i, attestation in input.attestations; attestation.problem}

# METADATA
# description: The same for one that reads the predicate.
without_predicate := {i | some i, attestation in input.attestations; object.get(attestation, "predicate", null) == null}

# METADATA
# description: The finding for a module's `allow`, `deny`, `violation` and `warn`.
finding(output, defines_allow) := object.union({"violations": violations, "details": {}}, _warnings(output)) if {
	violations := _objections(output, ["deny", "violation"]) | _if_not_allowed(output, defines_allow)
}

_objections(output, rules) := {_violation(entry) | some rule in rules; some entry in _entries(output[rule])}

_if_not_allowed(output, defines_allow) := {{"message": "The check's allow rule is not true."}} if {
	defines_allow == true
	object.get(output, "allow", false) != true
} else := set()

_warnings(output) := {"warnings": warnings} if {
	warnings := _objections(output, ["warn"])
	count(warnings) > 0
} else := {}

# Whatever shape a rule has, only false and an empty collection say that nothing is wrong.
_entries(value) := value if {
	type_name(value) in {"set", "array"}
} else := [] if {
	value == false
} else := ["The check objects, and gives no message."] if {
	value == true
} else := [_keyed(key, entry) | some key, entry in value] if {
	is_object(value)
	not value.msg
} else := [value]

_keyed(key, entry) := key if {
	is_boolean(entry)
} else := entry

_violation(entry) := {"item": _text(entry.item), "message": _text(entry.msg)} if {
	is_object(entry)
	entry.item != null
} else := {"message": _text(entry.msg)} if {
	is_object(entry)
} else := {"message": _text(entry)}

_text(value) := value if {
	is_string(value)
} else := json.marshal(value)
