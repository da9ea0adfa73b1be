# METADATA
# description: |
#   Runs one check of the gate. A kind's package defines `finding`, which holds `violations` and
#   `details`, from an input of `spec`, `artifact`, `itself`, `now`, `platform`, `related`, and `attestation`
#   or `attestations` and `passes`. It leaves `finding` undefined when the evidence lacks what it reads.
package provgate.judge

import data.provgate.evidence
import data.provgate.gate
import data.provgate.row
import data.provgate.waivers

# METADATA
# description: The rows of the check at position n.
rows(n) := [row.settle(n, i, _single(n, i)) | some i in trusted] if {
	# Most checks have the defaults. The next branch gives the same, through calls that cost far more.
	check := gate.checks[n]
	check.judge == "all"
	not check.scope
	trusted := evidence.trusted(check.wants)
	count(trusted) > 0
} else := _newest(n) if {
	gate.checks[n].judge == "newest"
	count(evidence.trusted(gate.checks[n].wants)) > 1
} else := _judged(n, trusted) if {
	trusted := evidence.trusted(gate.checks[n].wants)
	count(trusted) > 0
} else := [row.settle(n, null, _untrusted(ignored))] if {
	ignored := evidence.ignored(gate.checks[n].wants)
	count(ignored) > 0
} else := _absent(n, gate.checks[n].absent)

_judged(n, positions) := [row.settle(n, null, _together(n, positions))] if {
	gate.checks[n].scope == "artifact"
} else := [row.settle(n, null, _best(n, [_single(n, i) | some i in positions]))] if {
	gate.checks[n].judge == "any"
} else := [row.settle(n, i, _single(n, i)) | some i in positions]

_single(n, i) := object.union(_finding(n, i), {"details": {"document": document}}) if {
	document := input.attestations[i].document
} else := _finding(n, i)

_finding(n, i) := finding if {
	job := {
		"spec": gate.specs[n], "artifact": input.artifact, "itself": input.itself, "now": input.now,
		"platform": evidence.platform, "related": _related(n), "attestation": input.attestations[i],
	}

	# regal ignore:with-outside-test-context
	finding := data.provgate.kinds[gate.checks[n].kind].finding with input as job
} else := _malformed({i})

_together(n, positions) := finding if {
	job := {
		"spec": gate.specs[n], "artifact": input.artifact, "itself": input.itself, "now": input.now,
		"platform": evidence.platform, "related": _related(n), "passes": _passes(n),
		"attestations": [input.attestations[i] | some i in positions],
	}

	# regal ignore:with-outside-test-context
	finding := data.provgate.kinds[gate.checks[n].kind].finding with input as job
} else := _malformed(positions)

_related(n) := {name: [input.attestations[i] | some i in evidence.trusted(wants)] |
	some name, wants in gate.checks[n].related
}

# Only a bundle with this kind has that package.
_passes(n) := data.provgate.standing.passes if {
	gate.checks[n].kind == "verification_summary"
} else := {}

# With `judge: any`, the finding with the fewest violations that no waiver covers stands for all.
_best(n, findings) := findings[min(ranked)[2]] if {
	ranked := {[count(waivers.standing(n, finding.violations)), count(finding.violations), k] |
		some k, finding in findings
	}
}

_malformed(positions) := {
	"violations": {{"message": sprintf("The evidence cannot be judged: %s.", [_problems(positions)])}},
	"details": {},
	"remedy": "Publish evidence that is well formed for its predicate type.",
}

_problems(positions) := concat("; ", problems) if {
	problems := {input.attestations[i].problem | some i in positions}
	count(problems) > 0
} else := "it lacks what this policy reads"

_untrusted(ignored) := {
	"violations": {{"message": sprintf("The evidence is not trusted: %s.", [concat("; ", reasons)])}},
	"details": {},
	"remedy": "Publish evidence from a signer that the policy trusts, or declare its signer as a Signer.",
} if {
	reasons := {entry.reason | some entry in ignored}
}

_missing(n) := _lacked(n) if {
	evidence.platform.name == ""
} else := sprintf("For the platform %s: %s", [evidence.platform.name, _lacked(n)])

_lacked(n) := "There is no SBOM: a CycloneDX document with vulnerabilities and no components is not one." if {
	gate.checks[n].wants.role == "sbom"
	count(evidence.of_type(gate.checks[n].wants.types)) > 0
} else := sprintf("There is no evidence for this policy: %s.%s", [gate.checks[n].supply, _of_sarif(n)]) if {
	gate.checks[n].supply
} else := sprintf("There is no evidence of type %s.", [gate.checks[n].wanted])

_of_sarif(n) := " A SARIF log does not count as one." if {
	gate.checks[n].wants.role == "report"
	count(evidence.of_type({"exact": {"urn:provgate:format:sarif": true}})) > 0
} else := ""

_absent(_, "silent") := []

_absent(n, "not-applicable") := [row.not_applicable(n, _missing(n))]

_absent(n, "judged") := [row.settle(n, null, object.union(_together(n, set()), {"details": {"message": _missing(n)}}))]

_absent(n, "unsatisfied") := [row.settle(n, null, {
	"violations": {{"message": _missing(n)}},
	"details": {"message": _missing(n)},
	"remedy": "Publish that evidence for this artifact, then scan again.",
})]
