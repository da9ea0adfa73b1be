package provgate.kinds.slsa_provenance_test

import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("slsa_provenance", {}), spec, attestations)

_provenance := {
	"builderId": "b", "buildType": "t", "repository": "git.example/shop", "ref": "refs/heads/main", "commit": "c0",
	"entryPoint": "", "parameters": ["debug"], "reproducible": false,
	"materials": [{"uri": "git", "digest": {"sha1": "c0"}}, {"uri": "base", "digest": {}}],
	"complete": {"parameters": true, "materials": false},
}

_built(changes) := f.with_facts({"provenance": object.union(_provenance, changes)})

_spec(changes) := object.union(
	{"builders": [{"id": {"exact": {"b": true}, "matchCase": true}, "signedBy": ["self"]}], "constraints": {}},
	changes,
)

_details := {"builderId": "b", "repository": "git.example/shop", "ref": "refs/heads/main", "commit": "c0"}

_failed(messages) := f.failed("/a/1", [{"message": message} | some message in messages], _details)

_certified(certificate) := object.union(_built({}), {"keys": [{"certificate": certificate}]})

test_satisfied if {
	spec := _spec({
		"constraints": {"repository": {"label": "source", "allowed": f.wild("^git.example/")}},
		"allowedParameters": f.exact(["debug"]), "requireComplete": ["parameters"],
	})
	_scan(spec, [_certified({"repository": "git.example/Shop", "ref": "", "commit": "c0"})]) == f.passed("/a/1", _details)
}

test_case_matters_in_a_builder_id if {
	_scan(_spec({}), [_built({"builderId": "B"})]) == f.failed(
		"/a/1",
		[{"item": "B", "message": "The builder B is not a listed builder"}], object.union(_details, {"builderId": "B"}),
	)
}

test_only_a_listed_pair_passes if {
	_scan(_spec({}), [object.union(_built({}), {"signers": ["ci"]})]) == _failed([concat(" ", [
		"The builder b is claimed by ci,",
		"which may not sign for it.",
	])])
	trusting := f.check("slsa_provenance", {"wants": {"signedBy": ["anyone"]}})
	f.scan(trusting, _spec({}), [f.unsigned(_built({}))]) == _failed([concat(" ", [
		"The builder b is claimed by no known signer,",
		"which may not sign for it.",
	])])
}

test_what_is_absent_is_a_violation if {
	spec := _spec({
		"constraints": {"entryPoint": {"label": "entry point", "allowed": f.wild("")}},
		"requireComplete": ["materials"], "requireReproducible": true, "requirePinnedMaterials": true,
	})
	_scan(spec, [_built({"buildType": "", "materials": []})]) == _failed([
		"The builder does not claim a complete record of the materials.",
		"The builder does not claim that the build is reproducible.",
		"The provenance names no build type.",
		"The provenance names no entry point.",
		"The provenance names no materials.",
	])
}

test_what_is_wrong_is_named if {
	spec := _spec({
		"constraints": {"ref": {"label": "git ref", "allowed": f.exact(["refs/tags/v1"])}},
		"allowedParameters": f.exact([]), "requirePinnedMaterials": true,
	})
	_scan(spec, [_built({})]) == f.failed(
		"/a/1",
		[
			{"item": "base", "message": "The material base is not pinned to a digest"},
			{"item": "debug", "message": "The build parameter debug is not allowed"},
			{"item": "refs/heads/main", "message": "The git ref refs/heads/main is not allowed"},
		],
		_details,
	)
}

test_the_source_must_agree_with_the_certificate if {
	_scan(_spec({}), [_certified({"repository": "git.example/fork", "ref": "refs/heads/Main", "commit": ""})]) == _failed([
		"The provenance gives the ref refs/heads/main, but its certificate gives refs/heads/Main.",
		"The provenance gives the repository git.example/shop, but its certificate gives git.example/fork.",
	])
}

test_absent if _scan(_spec({}), []) == f.absent

test_malformed if _scan(_spec({}), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_spec({}), [f.unsigned(_built({}))]) == f.untrusted
