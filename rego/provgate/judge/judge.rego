# METADATA
# description: The ways in which a check comes to its rows. data.provgate.checks says which each check takes.
package provgate.judge

import data.provgate.checks
import data.provgate.evidence
import data.provgate.gate
import data.provgate.row

# METADATA
# description: The attestations at these positions.
attestations(positions) := [input.attestations[i] | some i in positions]

# METADATA
# description: The evidence that check n reads but does not judge, by name.
related(n) := {name: attestations(evidence.trusted(wants)) | some name, wants in gate.checks[n].related}

# METADATA
# description: 'The finding of `judge: any`, which is the one with the fewest violations that no waiver covers.'
best(n, positions) := object.union(checks.finding(n, i), {"details": row.document(i)}) if {
	[_, _, i] := min({[count(checks.waived(n, violations).unwaived), count(violations), j] |
		some j in positions
		violations := checks.finding(n, j).violations
	})
}

# METADATA
# description: The rows of check n when no trusted evidence is there for it.
without_evidence(n) := row.noting(ignored, [row.settle(n, null, _untrusted(ignored))]) if {
	ignored := evidence.ignored(gate.checks[n].wants)
	count(ignored) > 0
} else := _absent(n, gate.checks[n].absent)

# METADATA
# description: The finding for evidence that lacks what a kind reads.
malformed(positions) := {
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
	_role(n) == "sbom"
	count(evidence.of_type(gate.checks[n].wants.types)) > 0
} else := "There is no SBOM and no report: a VEX document is neither." if {
	_role(n) == "sbom or report"
	count(evidence.of_type(gate.checks[n].wants.types)) > 0
} else := "There is no report: a CycloneDX document without vulnerabilities is not one." if {
	_role(n) == "report"
	gate.checks[n].kind == "custom"
	count(evidence.of_type(gate.checks[n].wants.types)) > 0
} else := sprintf("There is no evidence for this policy: %s.%s", [gate.checks[n].supply, _of_sarif(n)]) if {
	gate.checks[n].supply
} else := sprintf("There is no evidence of type %s.", [gate.checks[n].wanted])

_role(n) := gate.checks[n].wants.role

_role(n) := gate.checks[n].wants.needsRole

_of_sarif(n) := " A SARIF log does not count as one." if {
	gate.checks[n].wants.role == "report"
	count(evidence.of_type({"exact": {"urn:provgate:format:sarif": true}})) > 0
} else := ""

_absent(_, "silent") := []

_absent(n, "not-applicable") := [row.not_applicable(n, _missing(n))]

_absent(n, "judged") := [row.settle(n, null, finding)] if {
	finding := object.union(checks.finding(n, set()), {"details": {"message": _missing(n)}})
}

_absent(n, "unsatisfied") := [row.settle(n, null, {
	"violations": {{"message": _missing(n)}},
	"details": {"message": _missing(n)},
	"remedy": "Publish that evidence for this artifact, then scan again.",
})]
