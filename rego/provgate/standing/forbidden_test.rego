package provgate.standing_test

import data.provgate.fixtures_test as f

_forbidding(requirement) := {"chains": [{"strategy": "none-match", "requirements": [requirement]}]}

_later_failure := {"policyUri": "/build", "result": "FAILED", "time": "2028"}

test_a_forbidden_verdict_outdates_a_pass if {
	every requirement in [{"result": "FAILED"}, {"policyUri": f.exact(["/build"])}] {
		answer := _answer({"g": _forbidding(requirement), "build": _later_failure}, {})
		object.filter(answer, ["stands", "current"]) == {"stands": true, "current": false}
	}
}

test_a_recall_counts_as_a_forbidden_failure if {
	recall := {"withdrawals": [f.withdrawal("pass", {"gate": "build"})]}
	_answer({"g": _forbidding({"result": "FAILED"}), "build": {}}, recall).current == false
}

test_other_verdicts_leave_a_pass_current if {
	every requirement in [{"result": "PASSED"}, {"policyUri": f.exact(["/other"])}] {
		_answer({"g": _forbidding(requirement), "build": _later_failure}, {}).current
	}
	_answer({"g": _forbidding({"result": "FAILED"}), "build": {"result": "FAILED", "time": "2026"}}, {}).current
}

test_an_undo_brings_a_forbidden_pass_back if {
	undo := {"withdrawals": [f.withdrawal("pass", {"gate": "build", "undo": true, "time": "2028"})]}
	_answer({"g": _forbidding({"result": "PASSED"}), "build": {}}, undo).current == false
}

test_a_waived_chain_under_recall_counts_as_a_forbidden_failure if {
	recall := {"withdrawals": [f.withdrawal("pass", {"gate": "build"})]}
	waived := {"waived": [{"chains": true, "violations": [], "cut": false, "waivers": {}}]}
	_answer({"g": _forbidding({"result": "FAILED"}), "staging": waived}, recall).current == false
}
