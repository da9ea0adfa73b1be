# METADATA
# description: |
#   The Rego kind. The compiler re-exports each author's `allow`, `deny`, `violation` and `warn`
#   under data.provgate.modules, since Rego cannot refer to a package by a name held in data.
package provgate.kinds.custom

finding := object.union({"violations": _violations, "details": {}}, _warnings) if {
	not _unreadable
	_output
}

_unreadable if {
	input.spec.readsFacts
	some attestation in object.get(input, "attestations", [object.get(input, "attestation", {})])
	attestation.problem
}

_unreadable if {
	input.spec.readsPredicate
	object.get(input.attestation, "predicate", null) == null
}

_output := output if {
	# Both are read first, because `with` replaces the input for the whole expression.
	name := input.spec.module

	# regal ignore:pointless-reassignment
	document := _document

	# regal ignore:with-outside-test-context
	output := data.provgate.modules[name] with input as document
}

_document := _view(input.attestation)

_document := {
	"attestations": [_view(attestation) | some attestation in input.attestations],
	"artifact": input.artifact,
	"params": input.spec.params,
	"now": input.now,
} if {
	input.attestations
}

_view(attestation) := {
	"subject": attestation.subject,
	"predicateType": attestation.predicateType,
	"predicate": object.get(attestation, "predicate", null),
	"uri": attestation.uri,
	"signers": attestation.signers,
	"time": attestation.time,
	"platform": object.get(attestation, "platform", ""),
	"facts": attestation.facts,
	"artifact": input.artifact,
	"params": input.spec.params,
	"now": input.now,
}

_violations contains _violation(entry) if {
	some rule in ["deny", "violation"]
	some entry in _entries(_output[rule])
}

_violations contains {"message": "The check's allow rule is not true."} if {
	input.spec.definesAllow
	object.get(_output, "allow", false) != true
}

default _warnings := {}

_warnings := {"warnings": warnings} if {
	warnings := {_violation(entry) | some entry in _entries(_output.warn)}
	count(warnings) > 0
}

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
