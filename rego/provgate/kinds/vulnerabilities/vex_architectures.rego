# Whether a VEX statement is limited to another architecture than a finding's.
package provgate.kinds.vulnerabilities

import data.provgate.lib.architecture

# The architecture to which a statement is limited, if that is known not to be the one that is judged.
_other_architecture(statement, entry) := statement.product.arch if {
	_is_foreign(statement.product, entry)
} else := named[0].arch if {
	named := [subcomponent | some subcomponent in statement.subcomponents; _names(subcomponent, entry)]
	every subcomponent in named {
		_is_foreign(subcomponent, entry)
	}
}

_is_foreign(identity, entry) if {
	identity.arch
	every judged in _judged_architectures(identity, entry) {
		not architecture.may_be_same(identity.arch, judged, split(identity.key, "/")[0])
	}
}

# An image may hold packages of two architectures, so a package's own comes first. It is undefined if nothing shows one.
_judged_architectures(identity, entry) := [entry.arch] if {
	_names(identity, entry)
	_is_of_the_platform(split(entry.key, "/")[0])
} else := [input.platform.name] if {
	input.platform.name != ""
} else := [input.attestation.reach.platform] if {
	not input.attestation.reach.platform in {"", "any"}
} else := input.attestation.reach.architectures

# A report may stand in for another platform, whose packages are not the ones that it lists.
_is_of_the_platform(_) if input.platform.name == ""

_is_of_the_platform(type) if {
	reach := input.attestation.reach
	some shown in array.concat(split(reach.platform, " "), object.get(reach, "architectures", []))
	architecture.may_be_same(shown, input.platform.name, type)
}

# A report may list a package for two architectures, and analyse only one.
_analyses_another_build(statement, entry) if {
	some identity in array.concat([statement.product], statement.subcomponents)
	_names(identity, entry)
	identity.arch != entry.arch
}
