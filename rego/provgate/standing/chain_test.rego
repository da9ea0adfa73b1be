package provgate.standing_test

import data.provgate.fixtures_test as f

_on(gates) := {"reliedOn": [{"gates": gates, "metWithout": false}]}

test_a_fault_at_any_depth if {
	_answer({"g": _on(["b"]), "b": _on(["a"]), "a": {}}, {}).stands
	_answer({"g": _on(["b"]), "b": _on(["a"]), "a": {"result": "FAILED"}}, {}).reasons == [
		"It relies on the gate a, where no pass stands. The newest verdict is FAILED",
	]
	_answer({"g": _on(["b"])}, {}).reasons == ["It relies on the gate b, where no pass stands. There is no verdict"]
}

test_the_earliest_end_at_any_depth if {
	verdicts := {"g": _on(["b"]), "b": object.union(_on(["a"]), {"statedEnd": "2031"}), "a": {"statedEnd": "2030"}}
	_answer(object.union(verdicts, {"unrelated": {"statedEnd": "2029"}}), {}).validUntil == "2030"
}

test_a_circle_needs_ground if {
	_answer({"g": _on(["b"]), "b": _on(["g"])}, {}).reasons == ["It rests only on a circle of gates: b, g"]
	_answer({"g": _on(["b"]), "b": _on(["a", "g"]), "a": {}}, {}).stands
	_answer({"g": _on(["b"]), "b": {"reliedOn": [{"gates": ["g"], "metWithout": true}]}}, {}).stands
	both := {"reliedOn": array.concat(_on(["a"]).reliedOn, _on(["g"]).reliedOn)}
	not _answer({"g": _on(["b"]), "b": both, "a": {}}, {}).stands
}

test_a_long_chain if {
	links := {sprintf("%d", [n]): _on([sprintf("%d", [n + 1])]) | some n in numbers.range(1, 62)}
	_answer(object.union(links, {"g": _on(["1"]), "63": {}}), {}).stands
}

_summary_of(name) := f.attestation({
	"uri": name, "source": name,
	"facts": {"summary": {"verifierId": "v", "policyUri": sprintf("/gates/%s", [name]), "verificationResult": "PASSED"}},
})

_early(changes) := {
	"attestations": [_summary_of("Build"), _summary_of("other")],
	"checks": [object.union(
		{
			"wants": {"types": f.exact(["urn:t"])}, "related": {}, "warn": false,
			"spec": {"strategy": "must-match", "requirements": [{"policyUri": f.exact(["/gates/build"]), "text": ""}]},
		},
		changes,
	)],
}

test_what_an_early_verdict_relied_on_is_worked_out if {
	failed := {"result": "FAILED"}
	_answer({"g": _early({}), "build": {}, "other": failed}, {}).stands
	not _answer({"g": _early({}), "build": failed}, {}).stands
	_answer({"g": _early({"warn": true}), "build": failed}, {}).stands
}

test_a_pass_is_current_only_while_those_that_had_to_be_are if {
	every required in [true, false] {
		chain := {"reliedOn": [{"gates": ["build"]}], "chains": [{"requireCurrent": required, "requirements": [{}]}]}
		_answer({"g": chain, "build": {"policiesInForce": "q"}}, {}).current != required
	}
}
