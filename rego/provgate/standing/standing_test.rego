package provgate.standing_test

import data.provgate.fixtures_test as f
import data.provgate.standing

_answer(verdicts, changes) := result if {
	facts := {"verdicts": {name: f.verdict(verdict) | some name, verdict in verdicts}}
	given := {"now": f.now, "question": {"gate": "g", "current": false}, "standing": facts}
	result := standing.answer with input as object.union(given, changes)
}

_reasons(verdict, changes) := _answer({"g": verdict}, changes).reasons

test_a_pass_stands if {
	_answer({"g": {}}, {}) == {
		"stands": true, "current": true, "result": "PASSED", "reasons": [],
		"summaryUri": "/v", "timeVerified": "2027-01-09T00:00:00.000000000Z", "validUntil": null,
	}
}

test_no_verdict if {
	_answer({}, {"question": {"current": true, "maxAge": {"nanoseconds": 1, "text": "1ns"}}}) == {
		"stands": false, "current": null, "result": null, "reasons": ["There is no verdict"],
		"summaryUri": null, "timeVerified": null, "validUntil": null,
	}
}

test_a_failure_or_an_untrusted_key if {
	_reasons({"result": "FAILED"}, {}) == ["The newest verdict is FAILED"]
	_reasons({"trusted": false}, {}) == ["No key that is still trusted signed the verdict"]
}

test_a_recall_of_any_verdict_at_the_gate if {
	_reasons({}, {"withdrawals": [f.withdrawal("old", {"gate": "g"})]}) == [
		"A pass was recalled by sec: wrong",
	]
}

test_max_age if {
	_reasons({}, {"question": {"maxAge": {"nanoseconds": 86400000000000, "text": "1d"}}}) == [
		"The verdict is from 2027-01-09T00:00:00Z, and so older than 1d",
	]
}

test_a_pass_that_is_not_current_stands_unless_that_is_asked if {
	restored := {"attestations": [{"withdrawn": true, "predicateKey": "k"}]}
	every reason, verdict in {
		"The gate's policies have changed since": {"policiesInForce": "q"},
		"A policy that only warned of it has come into force since": {"enforcedFrom": ["2030", f.now]},
		"Evidence has been added since": {"added": 1},
		"Evidence that was withdrawn has been brought back since": restored,
	} {
		object.filter(_answer({"g": verdict}, {}), ["stands", "current"]) == {"stands": true, "current": false}
		_reasons(verdict, {"question": {"current": true}}) == [reason]
	}
}
