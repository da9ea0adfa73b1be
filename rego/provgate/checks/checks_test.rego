# The compiler writes this package for each gate. This one serves any gate, so that the library can be tested.
package provgate.checks

import data.provgate.evidence
import data.provgate.gate
import data.provgate.judge
import data.provgate.kinds.custom
import data.provgate.newest
import data.provgate.row
import data.provgate.standing
import data.provgate.waivers

rows(n) := row.noting(evidence.ignored(gate.checks[n].wants), _judged(n, trusted)) if {
	trusted := evidence.trusted(gate.checks[n].wants)
	count(trusted) > 0
} else := judge.without_evidence(n)

_judged(n, trusted) := newest.rows(n) if {
	gate.checks[n].judge == "newest"
	count(trusted) > 1
} else := [row.settle(n, null, finding(n, trusted))] if {
	gate.checks[n].scope == "artifact"
} else := [row.settle(n, null, judge.best(n, trusted))] if {
	gate.checks[n].judge == "any"
} else := [row.settle(n, i, finding(n, i)) | some i in trusted]

finding(n, i) := custom.finding(data.provgate.modules[spec.module], spec.definesAllow) if {
	spec := gate.specs[n]
	not i in {j | spec.readsFacts; some j in custom.without_facts}
	not i in {j | spec.readsPredicate; some j in custom.without_predicate}
} else := found if {
	job := object.union(_subject(n, i), {
		"spec": gate.specs[n], "artifact": input.artifact, "itself": input.itself, "now": input.now,
		"platform": evidence.platform, "related": judge.related(n),
	})
	some kind in ({gate.checks[n].kind} - {"custom"})
	found := data.provgate.kinds[kind].finding with input as job
} else := judge.malformed(i) if {
	is_set(i)
} else := judge.malformed({i})

_subject(n, i) := {"attestations": judge.attestations(i), "passes": standing.passes} if {
	gate.checks[n].scope == "artifact"
} else := {"attestation": input.attestations[i]}

waived(n, violations) := waivers.outcome(n, violations)
