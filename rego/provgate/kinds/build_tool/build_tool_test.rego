package provgate.kinds.build_tool_test

import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("build_tool", {}), spec, attestations)

_built(version, agent) := f.with_facts({"buildTool": {
	"toolType": "Gradle",
	"toolVersion": version, "agentVersion": agent,
}})

_details(version, agent) := {"buildTool": "Gradle", "toolVersion": version, "agentVersion": agent}

_spec(strategy) := {"strategy": strategy, "entries": [
	{"toolType": f.exact(["gradle"]), "toolVersions": f.exact(["8.10"])},
	{"toolType": f.exact(["maven"])},
]}

test_satisfied if {
	_scan(_spec("must-match"), [_built("8.10", "4")]) == f.passed("/a/1", _details("8.10", "4"))
	_scan(_spec("none-match"), [_built("8.1", "4")]) == f.passed("/a/1", _details("8.1", "4"))
}

test_not_allowed if {
	_scan(_spec("must-match"), [_built("8.1", "4")]) == f.failed(
		"/a/1",
		[{"item": "Gradle 8.1", "message": "The build tool Gradle 8.1 (agent 4) is not allowed"}], _details("8.1", "4"),
	)
}

test_denied if {
	_scan(_spec("none-match"), [_built("8.10", "")]) == f.failed(
		"/a/1",
		[{"item": "Gradle 8.10", "message": "The build tool Gradle 8.10 is denied"}], _details("8.10", ""),
	)
}

test_an_unknown_version_never_slips_through if {
	_scan(_spec("none-match"), [_built("", "")]) == f.failed(
		"/a/1",
		[{"item": "Gradle", "message": "The build tool Gradle may be denied, since its version is unknown"}],
		_details("", ""),
	)
}

test_absent if _scan(_spec("must-match"), []) == f.absent

test_malformed if _scan(_spec("must-match"), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_spec("must-match"), [f.unsigned(_built("8.10", "4"))]) == f.untrusted
