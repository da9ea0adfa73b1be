package provgate_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

_nothing := "Nothing was judged: no policy of this gate found evidence that it applies to."

_gate_row := object.union(f.gate_head, {
	"status": "unsatisfied", "attestationUri": null, "sourcedFromUri": null, "details": f.listed([{"message": _nothing}]),
	"policyRemediation": "Publish evidence for this artifact, or set allowEmpty on the gate.",
})

_idle := f.check("repositories", {"absent": "not-applicable"})

_idle_row := f.row("not-applicable", null, "", {"message": "There is no evidence of type urn:t."})

test_a_gate_that_judged_nothing_fails if {
	f.scan(_idle, {}, []) == {"result": "FAILED", "rows": [_idle_row, _gate_row]}
	f.scan(f.check("repositories", {"absent": "silent"}), {}, []) == {"result": "FAILED", "rows": [_gate_row]}
}

test_a_warning_of_missing_evidence_is_not_a_judgement if {
	checks := [_idle, f.check("repositories", {"warn": true})]
	gate := {"row": f.gate_head, "allowEmpty": false, "checks": checks, "specs": [{}, {}]}
	result := data.provgate.scan with data.provgate.gate as gate with input as {"now": f.now, "attestations": []}
	result.result == "FAILED"
	_gate_row in result.rows
}

test_only_a_few_ignored_attestations_are_listed if {
	unsigned := [f.unsigned(f.attestation({})) | some _ in numbers.range(1, 30)]
	details := f.scan(_idle, {}, unsigned).rows[0].details
	[count(details.ignored), details.ignoredCount] == [20, 30]
}

test_allow_empty if {
	gate := {"row": f.gate_head, "allowEmpty": true, "checks": [_idle], "specs": [{}]}
	result := data.provgate.scan with data.provgate.gate as gate with input as {"attestations": []}
	result == {"result": "PASSED", "rows": [_idle_row]}
}

test_lookups_are_for_trusted_evidence_only if {
	uris := data.provgate.lookups with data.provgate.gate as {"checks": [_idle], "specs": [{"lookup": true}]}
		with input as {"attestations": [f.attestation({}), f.unsigned(f.attestation({"uri": "/a/2"}))]}
	uris == {"/a/1"}
}

_hints(wrong, right) := [object.get(entry.details, "newerPasses", null) | some entry in deny.scan({}, [
	deny.uses("/a/1", ["bad"], wrong),
	deny.uses("/a/2", [], right),
]).rows]

test_failing_evidence_points_to_later_evidence_that_passes if {
	_hints({"receivedAt": "1"}, {"receivedAt": "2"}) == ["/a/2", null]
	_hints({"receivedAt": "2"}, {"receivedAt": "2"}) == [null, null]
	_hints({"receivedAt": "3"}, {"receivedAt": "2"}) == [null, null]
	_hints({"receivedAt": "1", "claimsSelf": true}, {"receivedAt": "2"}) == [null, null]
}

test_a_recall_fails_its_own_gate_only if {
	clean := [deny.uses("/a/1", [], {})]
	recalled := deny.scan_after([f.withdrawal("v", {"gate": "g"})], {}, clean)
	recalled.result == "FAILED"
	recalled.rows[1] == object.union(f.gate_head, {
		"status": "unsatisfied", "attestationUri": null, "sourcedFromUri": null,
		"details": f.listed([{"item": "/t/v", "message": "A pass was recalled by sec: wrong"}]),
		"policyRemediation": "Ship another build. To lift the recall: provgate withdraw /t/v --undo --reason TEXT",
	})
	deny.scan_after([f.withdrawal("v", {"gate": "other"})], {}, clean).result == "PASSED"
}
