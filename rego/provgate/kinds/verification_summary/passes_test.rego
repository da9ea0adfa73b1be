package provgate.kinds.verification_summary_test

import data.provgate.fixtures_test as f

_pass := _summary("/a/1", "PASSED", "2027-01-09T00:00:00.000000000Z")

_state(verdict, changes) := object.union(
	{"attestations": [_pass], "standing": {"verdicts": {"build": f.verdict(object.union({"sha256": "/a/1"}, verdict))}}},
	changes,
)

_chained(spec, verdict, changes) := f.scan_with(
	_check,
	object.union(_spec("must-match", {}), spec),
	_state(verdict, changes),
)

_relied := object.union(_counts(1, 1), {"reliedOn": [{"gates": ["build"], "metWithout": false}]})

_recall := {"withdrawals": [f.withdrawal("v", {"gate": "build"})]}

_recalled := "A pass was recalled by sec: wrong"

test_a_pass_that_stands_is_relied_on if {
	_chained({}, {}, {}) == f.passed(null, _relied)
	_chained({"onlyWarns": true}, {"statedEnd": "2030"}, {}) == f.passed(null, _counts(1, 1))
}

test_the_row_has_the_end_of_the_pass if {
	_chained({}, {"statedEnd": "2030"}, {}) == f.passed(null, object.union(_relied, {"validUntil": "2030"}))
}

test_a_waived_row_ends_with_the_earlier_of_its_waiver_and_its_pass if {
	spec := {"strategy": "must-match", "requirements": [{"text": "any"}, {"result": "FAILED", "text": "a failure"}]}
	every until, end in {"2029": "2029", "2031": "2030"} {
		waiver := {"artifacts": [{"key": f.exact(["npm/shop"])}], "until": until, "note": {}}
		result := f.scan_with(object.union(_check, {"waivers": [waiver]}), spec, _state({"statedEnd": "2030"}, {}))
		result.rows[0].details.validUntil == end
	}
}

test_another_verifier_may_meet_the_requirement_too if {
	result := _chained({}, {}, {"attestations": [_pass, _vendors("PASSED")]})
	result.rows[0].details.reliedOn == [{"gates": ["build"], "metWithout": true}]
}

test_a_recalled_pass_meets_nothing if {
	_chained({}, {}, _recall) == _unmet(sprintf(": its pass no longer stands. %s", [_recalled]), 0)
	_chained(_spec("must-match", {"result": "FAILED"}), {}, _recall).result == "FAILED"
}

test_a_recall_is_a_failure_to_none_match if {
	result := _chained(_spec("none-match", {"result": "FAILED", "text": "result FAILED"}), {}, _recall)
	result.rows[0].details.reason == sprintf("There is a verification summary with result FAILED. %s.", [_recalled])
}

test_none_match_relies_on_a_pass_that_stands_where_it_forbids_a_failure if {
	no_failure := _spec("none-match", {"result": "FAILED"})
	_chained(no_failure, {}, {}).rows[0].details.reliedOn == [{"gates": ["build"], "metWithout": true}]
	_chained(no_failure, {"trusted": false}, {}) == f.passed(null, _counts(0, 1))
}

test_a_pass_of_this_server_that_is_not_stored_does_not_count if {
	why := ": its pass no longer stands. It is not among the verdicts that this server has stored"
	_chained({}, {"sha256": "other"}, {}) == _unmet(why, 0)
	f.scan(_check, _spec("must-match", {}), [_pass]) == _unmet(why, 0)
}

test_max_age if {
	hours := 3600000000000
	_chained({"maxAge": {"nanoseconds": 36 * hours, "text": "36h"}}, {}, {}).result == "PASSED"
	_chained({"maxAge": {"nanoseconds": 35 * hours, "text": "35h"}}, {}, {}) == _unmet(
		": the newest is from 2027-01-09T00:00:00Z, and so older than 35h",
		0,
	)
}

test_a_pass_that_is_not_current_is_mentioned_or_refused if {
	why := "Evidence has been added since"
	_chained({}, {"added": 1}, {}).rows[0].details.notCurrent == [{"gate": "build", "why": why}]
	_chained({"requireCurrent": true}, {"added": 1}, {}) == _unmet(sprintf(": its pass is not current. %s", [why]), 0)
	_chained({"requireCurrent": true}, {}, {}).result == "PASSED"
}
