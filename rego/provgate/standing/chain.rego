# A pass stands only while the passes that it relied on do.
package provgate.standing

import data.provgate.evidence
import data.provgate.kinds.verification_summary
import data.provgate.lib.pattern

# For each gate, the requirements that this server's passes met. Each names those gates.
_requirements[name] := array.concat(verdict.reliedOn, _inferred(name)) if some name, verdict in _verdicts

# A verdict from before rows had reliedOn counted every pass that fitted.
_inferred(name) := [requirement |
	some check in _verdicts[name].checks
	check.spec.requirements
	not check.warn
	job := {"spec": check.spec, "attestations": _read_by(name, check.wants), "passes": _passes_then(name)}

	# regal ignore:with-outside-test-context
	finding := verification_summary.finding with input as job
	some requirement in finding.details.reliedOn
]

_read_by(name, wants) := [attestations[i] | some i in positions] if {
	attestations := _verdicts[name].attestations

	# regal ignore:with-outside-test-context
	positions := evidence.trusted(wants) with input as {"attestations": attestations}
}

_passes_then(name) := {attestation.uri: {"gate": gate_name, "reasons": [], "changes": [], "validUntil": null} |
	some attestation in _verdicts[name].attestations
	"self" in attestation.signers
	attestation.facts.summary.verificationResult == "PASSED"
	gate_name := lower(regex.replace(attestation.facts.summary.policyUri, `.*/`, ""))
}

_edges := {name: {other | some requirement in requirements; some other in requirement.gates} |
	some name, requirements in _requirements
}

# The gate, and those that it relied on.
_behind(name) := _reach(_edges, name)

# graph.reachable leaves out a gate that has no verdict.
_reach(edges, name) := ({name} | reached) | union({edges[other] | some other in reached}) if {
	reached := graph.reachable(edges, {name})
}

_inherited(name) := {sprintf("It relies on the gate %s, where no pass stands. %s", [other, fault]) |
	some other in (_behind(name) - {name})
	some fault in _faults(other)
}

# For each gate, those whose passes it relied on under requireCurrent.
_current_edges := {name: {other | some other in others; _must_be_current(name, other)} | some name, others in _edges}

_must_be_current(name, other) if {
	some spec in _verdicts[name].chains
	spec.requireCurrent
	some requirement in spec.requirements
	_fits_gate(requirement, other)
}

_fits_gate(requirement, _) if not requirement.policyUri

_fits_gate(requirement, name) if pattern.matches(requirement.policyUri, _verdicts[name].policyUri)

_inherited_changes(name) := {sprintf("It needs a current pass at the gate %s. %s", [other, change]) |
	some other in (graph.reachable(_current_edges, {name}) - {name})
	some change in _own_changes(other)
}

_circle(name) := {sprintf("It rests only on a circle of gates: %s", [concat(", ", ungrounded)])} if {
	ungrounded := (_behind(name) & object.keys(_edges)) - _grounded
	count(ungrounded) > 0
} else := set()

# Rego has no recursion, so this takes 64 steps. A longer chain counts as a circle.
_grounded := _steps_16(_steps_16(_steps_16(_steps_16(set()))))

_steps_16(known) := _steps_4(_steps_4(_steps_4(_steps_4(known))))

_steps_4(known) := _step(_step(_step(_step(known))))

_step(known) := {name |
	some name, requirements in _requirements
	every requirement in requirements {
		_has_ground(requirement, known)
	}
}

_has_ground(requirement, _) if requirement.metWithout

_has_ground(requirement, known) if {
	some name in requirement.gates
	name in known
}

# That is a fault of its own, and no circle.
_has_ground(requirement, _) if {
	some name in requirement.gates
	not _verdicts[name]
}
