# METADATA
# description: SlsaProvenance, over one view of v0.1, v0.2 and v1.
package provgate.kinds.slsa_provenance

import data.provgate.lib.pattern

finding := {"violations": _violations, "details": {
	"builderId": _provenance.builderId,
	"repository": _provenance.repository,
	"ref": _provenance.ref,
	"commit": _provenance.commit,
}}

_provenance := input.attestation.facts.provenance

_builders := [builder |
	some builder in input.spec.builders
	pattern.matches(builder.id, _provenance.builderId)
]

_paired if {
	some builder in _builders
	some name in array.concat(input.attestation.signers, ["anyone"])
	name in builder.signedBy
}

default _signers := "no known signer"

_signers := concat(", ", input.attestation.signers) if input.attestation.signers != []

_violations contains {"message": sprintf("The provenance names no %s.", [label])} if {
	some field, label in {"builderId": "builder", "buildType": "build type"}
	_provenance[field] == ""
}

_violations contains {"item": id, "message": sprintf("The builder %s is not a listed builder", [id])} if {
	id := _provenance.builderId
	id != ""
	count(_builders) == 0
}

# No item: a waiver for a builder's id must not let every other signer claim it.
_violations contains {"message": message} if {
	count(_builders) > 0
	not _paired
	message := sprintf("The builder %s is claimed by %s, which may not sign for it.", [_provenance.builderId, _signers])
}

_violations contains {"message": sprintf("The provenance names no %s.", [constraint.label])} if {
	some field, constraint in input.spec.constraints
	_provenance[field] == ""
}

_violations contains {"item": value, "message": sprintf("The %s %s is not allowed", [constraint.label, value])} if {
	some field, constraint in input.spec.constraints
	value := _provenance[field]
	value != ""
	not pattern.matches(constraint.allowed, value)
}

_violations contains {"item": name, "message": sprintf("The build parameter %s is not allowed", [name])} if {
	allowed := input.spec.allowedParameters
	some name in _provenance.parameters
	not pattern.matches(allowed, name)
}

_violations contains {"message": sprintf("The builder does not claim a complete record of the %s.", [part])} if {
	some part in input.spec.requireComplete
	not _provenance.complete[part]
}

_violations contains {"message": "The builder does not claim that the build is reproducible."} if {
	input.spec.requireReproducible
	not _provenance.reproducible
}

_violations contains {"message": "The provenance names no materials."} if {
	input.spec.requirePinnedMaterials
	count(_provenance.materials) == 0
}

_violations contains {"item": name, "message": sprintf("The material %s is not pinned to a digest", [name])} if {
	input.spec.requirePinnedMaterials
	some material in _provenance.materials
	count([value | some value in material.digest; value != ""]) == 0
	name := trim_space(concat(" ", [material.uri, object.get(material, "name", "")]))
}

_violations contains {"message": message} if {
	some key in input.attestation.keys
	some field in ["repository", "ref", "commit"]
	certified := key.certificate[field]
	_contradicts(field, _provenance[field], certified)
	message := sprintf("The provenance gives the %s %s, but its certificate gives %s.", [
		field,
		_provenance[field], certified,
	])
}

_contradicts(field, claimed, certified) if {
	not "" in {claimed, certified}
	_fold(field, claimed) != _fold(field, certified)
}

_fold(field, value) := value if {
	field == "ref"
} else := lower(value)
