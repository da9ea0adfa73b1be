package provgate.inputs_test

import data.provgate.fixtures_test as f
import data.provgate.inputs

_spec := {"module": "m", "params": {"least": 80}, "readsFacts": true, "readsPredicate": true}

_good := f.attestation({"predicate": {"percent": 91}})

_inputs(changes, attestations) := runs if {
	document := {"artifact": f.artifact, "now": f.now, "attestations": attestations}
	runs := inputs.by_policy[f.head.policyUri] with input as document
		with data.provgate.gate as {"checks": [f.check("custom", changes)], "specs": [_spec]}
}

_later := object.union(_good, {"uri": "/a/2", "time": f.now})

test_there_is_an_input_for_each_attestation_that_the_module_judges if {
	[document.uri | some document in _inputs({}, [_good, _later, f.broken, f.unsigned(_good)])] == ["/a/1", "/a/2"]
	[document.uri | some document in _inputs({"judge": "newest"}, [_good, _later])] == ["/a/2"]
}

test_there_is_one_input_for_the_artifact if {
	[count(document.attestations) | some document in _inputs({"scope": "artifact"}, [_good, _later])] == [2]
	_inputs({"scope": "artifact"}, []) == []
}

test_there_is_an_input_for_each_platform if {
	document := {
		"artifact": f.artifact, "now": f.now,
		"platforms": [{"name": "amd", "digest": "sha256:1"}, {"name": "arm", "digest": "sha256:2"}],
		"attestations": [_good, object.union(_later, {"platform": "arm", "platforms": ["arm"]})],
	}
	runs := inputs.by_policy[f.head.policyUri] with input as document
		with data.provgate.gate as {"checks": [f.check("custom", {"scope": "artifact"})], "specs": [_spec]}
	[[view.platform | some view in given.attestations] | some given in runs] == [[""], ["", "arm"]]
}
