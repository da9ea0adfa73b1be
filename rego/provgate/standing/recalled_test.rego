package provgate.standing_test

import data.provgate.fixtures_test as f

_build_recalled := {"withdrawals": [f.withdrawal("pass", {"gate": "build"})]}

_build := {"policyUri": "/build", "verifierId": "ours"}

test_a_recall_ends_a_pass_that_forbids_its_failure if {
	every requirement in [{"result": "FAILED"}, {"policyUri": f.exact(["/build"])}, {"verifierId": f.exact(["ours"])}] {
		reasons := _answer({"g": _forbidding(requirement), "build": _build}, _build_recalled).reasons
		startswith(reasons[0], "It relies on the gate build not to fail. ")
	}
}

test_a_recall_reaches_through_such_a_pass if {
	top := {"reliedOn": [{"gates": ["mid"], "metWithout": false}]}
	mid := _forbidding({"result": "FAILED", "policyUri": f.exact(["/build"])})
	_answer({"g": top, "mid": mid, "build": _build}, _build_recalled).stands == false
}

test_a_recall_ends_no_pass_that_forbids_something_else if {
	every requirement in [{"result": "PASSED"}, {"policyUri": f.exact(["/qa"])}, {"verifierId": f.exact(["vendor"])}] {
		_answer({"g": _forbidding(requirement), "build": _build}, _build_recalled).stands
	}
}

test_a_forbidden_verdict_outdates_a_pass_under_any_verifier_id if {
	later := object.union(_later_failure, {"verifierId": "new"})
	_answer({"g": _forbidding({"verifierId": f.exact(["old"])}), "build": later}, {}).current == false
}
