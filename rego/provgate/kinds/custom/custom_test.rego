package provgate.kinds.custom_test

import data.provgate.fixtures_test as f
import data.provgate.kinds.custom

_spec := {"module": "m", "params": {"least": 80}, "definesAllow": false, "readsFacts": true}

_scan(output, attestations) := result if {
	result := f.scan(f.check("custom", {}), _spec, attestations) with data.provgate.modules.m as output
}

_with_allow(output) := result if {
	spec := object.union(_spec, {"definesAllow": true})
	result := f.scan(f.check("custom", {}), spec, [_good]) with data.provgate.modules.m as output
}

_good := f.attestation({"predicate": {"percent": 91}})

_not_allowed := f.failed("/a/1", [{"message": "The check's allow rule is not true."}], {})

test_satisfied if {
	_scan({"deny": set()}, [_good]) == f.passed("/a/1", {})
	_scan({"deny": false, "warn": []}, [_good]) == f.passed("/a/1", {})
	_with_allow({"allow": true}) == f.passed("/a/1", {})
}

test_only_true_allows if {
	every output in [{}, {"allow": false}, {"allow": "true"}, {"allow": 1}] {
		_with_allow(output) == _not_allowed
	}
}

test_every_shape_of_objection_counts if {
	every pair in [
		[{"deny": {"low"}}, {"message": "low"}],
		[{"violation": [{"msg": "low", "item": 7}]}, {"item": "7", "message": "low"}],
		[{"deny": {"msg": "low"}}, {"message": "low"}],
		[{"deny": {"low": true}}, {"message": "low"}],
		[{"deny": {"key": "low"}}, {"message": "low"}],
		[{"deny": {{"code": 3}}}, {"message": `{"code":3}`}],
		[{"deny": "low"}, {"message": "low"}],
		[{"deny": true}, {"message": "The check objects, and gives no message."}],
	] {
		_scan(pair[0], [_good]) == f.failed("/a/1", [pair[1]], {})
	}
}

test_warn if {
	row := f.row("satisfied", "/a/1", "Mend it.", {"warnings": [{"message": "close"}], "warningCount": 1})
	_scan({"deny": set(), "warn": {"close"}}, [_good]) == {
		"result": "PASSED",
		"rows": [object.union(row, {"outcome": "warned"})],
	}
}

test_a_module_sees_the_statement_and_its_params if {
	view := {
		"subject": [], "predicateType": "urn:t", "predicate": {"percent": 91}, "uri": "/a/1", "signers": ["self"],
		"time": _good.time, "platform": "", "facts": {}, "artifact": f.artifact, "params": {"least": 80}, "now": f.now,
	}
	scan := {"attestations": [_good], "artifact": f.artifact, "now": f.now}
	one := custom.view(0, _spec.params) with input as scan
	one == view
	several := custom.views({0}, _spec.params) with input as scan
	several == {"attestations": [view], "artifact": f.artifact, "params": {"least": 80}, "now": f.now}
}

test_absent if _scan({"deny": set()}, []) == f.absent

test_malformed if _scan({"deny": set()}, [f.broken]) == f.malformed("/a/1")

test_no_predicate_is_no_pass if {
	spec := object.union(_spec, {"readsFacts": false, "readsPredicate": true})
	result := f.scan(f.check("custom", {}), spec, [f.broken]) with data.provgate.modules.m as {"deny": set()}
	result == f.malformed("/a/1")
}

test_untrusted if _scan({"deny": set()}, [f.unsigned(_good)]) == f.untrusted
