package provgate.kinds.licenses_test

import data.provgate.fixtures.sbom_test as sbom
import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("licenses", {}), spec, attestations)

_mit := {"id": "MIT", "known": true}

_gpl := {"id": "GPL-3.0-only", "known": true}

_unknown := {"id": "NOASSERTION", "known": false}

_a := sbom.npm("a", "1")

_stating(items, alternatives) := {"packages": items, "alternatives": alternatives}

_sbom(expression, alternatives) := sbom.of([_a], {"facts": {"licenses": {expression: _stating(
	[_a.purl],
	alternatives,
)}}})

_spec(strategy, matcher, unknown) := {
	"strategy": strategy, "licenses": matcher,
	"references": f.exact([]), "allowUnknown": unknown,
}

_deny(unknown) := _spec("none-match", f.wild("^gpl-"), unknown)

_allow(ids, unknown) := _spec("must-match", f.exact(ids), unknown)

_details(expressions, judged, gaps) := sbom.details(judged, gaps, {"licenses": expressions})

_passed := f.passed("/a/1", _details([], 1, []))

_let_through := f.passed("/a/1", _details([], 0, [f.gap("unknown-license", [_a.purl])]))

_failed(expression, at_fault, complaint) := f.failed(
	"/a/1",
	[{"item": _a.purl, "licenses": at_fault, "message": concat(" ", [_a.purl, complaint])}],
	_details([expression], 1, []),
)

_refused(expression, at_fault) := _failed(expression, at_fault, complaint) if {
	complaint := sprintf("has the licence %s, which is not allowed", [expression])
}

test_one_side_of_or_is_enough if {
	_scan(_deny(true), [_sbom("or", [[_mit], [_gpl]])]) == _passed
	_scan(_allow(["mit"], false), [_sbom("or", [[_mit], [_gpl]])]) == _passed
}

test_both_sides_of_and_count if {
	every spec in [_deny(true), _allow(["mit"], true)] {
		_scan(spec, [_sbom("and", [[_mit, _gpl]])]) == _refused("and", ["GPL-3.0-only"])
	}
}

test_an_exception_may_be_listed_with_its_licence if {
	_scan(_allow(["gpl-3.0-only with x"], false), [_sbom("w", [[object.union(_gpl, {"exception": "X"})]])]) == _passed
}

test_unknown if {
	every spec in [_deny(true), _allow(["mit"], true)] {
		_scan(spec, [_sbom("NOASSERTION", [[_unknown]])]) == _let_through
	}
	every spec in [_deny(false), _allow(["mit"], false)] {
		_scan(spec, [_sbom("NOASSERTION", [[_unknown]])]) == _failed("NOASSERTION", ["NOASSERTION"], "states no licence")
	}
}

_unlicensed := _sbom("NOASSERTION", [[_unknown]])

test_unjudged_deny_fails_a_licence_that_was_let_through if {
	message := "pkg:npm/a@1 was not judged: its licence is missing or cannot be read"
	_scan(object.union(_deny(true), {"unjudged": "deny"}), [_unlicensed]) == f.failed(
		"/a/1",
		[{"item": _a.purl, "message": message}], _let_through.rows[0].details,
	)
}

test_a_refused_package_is_judged_whatever_else_it_states if {
	both := object.union(_sbom("GPL-3.0-only", [[_gpl]]), _unlicensed)
	_scan(_deny(true), [both]) == _refused("GPL-3.0-only", ["GPL-3.0-only"])
}

test_an_allow_list_may_hold_the_very_text if {
	words := _sbom("Not the GPL", [[{"id": "Not the GPL", "known": false}, _gpl]])
	_scan(_allow(["not the gpl"], false), [words]) == _passed
	_scan(_spec("none-match", f.exact(["not the gpl"]), true), [words]) == _refused("Not the GPL", ["Not the GPL"])
}

# Both packages state "MIT AND GPL-3.0-only", and only a gave it as a list.
_listing := sbom.of([_a, sbom.npm("b", "1")], {"facts": {"licenses": {"MIT AND GPL-3.0-only": {
	"packages": [_a.purl, "pkg:npm/b@1"], "alternatives": [[_mit, _gpl]],
	"asChoice": _stating([_a.purl], [[_mit], [_gpl]]),
}}}})

test_all_of_several_licences_apply_by_default if f.items(_scan(_deny(true), [_listing])) == [_a.purl, "pkg:npm/b@1"]

test_several_licenses_any_reads_only_a_list_as_a_choice if {
	spec := object.union(_deny(true), {"anyOfSeveral": true})
	f.items(_scan(spec, [_listing])) == ["pkg:npm/b@1"]
	_scan(spec, [_sbom("and", [[_mit, _gpl]])]) == _refused("and", ["GPL-3.0-only"])
}

test_a_choice_still_needs_an_acceptable_licence if {
	spec := object.union(_allow(["isc"], false), {"anyOfSeveral": true})
	f.items(_scan(spec, [_listing])) == [_a.purl, "pkg:npm/b@1"]
}

_note(term) := {"purl": "pkg:npm/a", "license": term.id, "reason": "Its README says so."}

_override(name, term) := {
	"note": _note(term), "rule": {"key": f.exact([concat("/", ["npm", name])])},
	"group": "npm", "name": name, "alternatives": [[term]],
}

_overriding(overrides) := object.union(_deny(false), {"overrides": overrides})

_overridden := f.passed("/a/1", object.union(_details([], 1, []), {"overrides": [object.union(
	_note(_mit),
	{"count": 1},
)]}))

test_an_override_states_the_licence if {
	every document in [_unlicensed, _sbom("GPL-3.0-only", [[_gpl]])] {
		_scan(_overriding([_override("other", _gpl), _override("a", _mit)]), [document]) == _overridden
	}
}

test_an_overrides_licence_is_judged if {
	result := _scan(_overriding([_override("a", _gpl)]), [_sbom("MIT", [[_mit]])])
	result.rows[0].details.violations == _refused("GPL-3.0-only", ["GPL-3.0-only"]).rows[0].details.violations
}

test_an_override_holds_only_for_its_version if {
	same := object.union(_override("a", _mit), {"rule": {"version": f.exact(["1"])}})
	_scan(_overriding([same]), [_unlicensed]) == _overridden
	other := object.union(_override("a", _mit), {"rule": {"version": f.exact(["2"])}})
	_scan(_overriding([other]), [_unlicensed]) == _failed("NOASSERTION", ["NOASSERTION"], "states no licence")
}

test_an_override_may_have_a_wildcard if {
	override := {"note": _note(_mit), "rule": {"key": f.wild("^npm/a[^/]*$")}, "alternatives": [[_mit]]}
	f.items(_scan(_overriding([override]), [_listing])) == ["pkg:npm/b@1"]
}

_foreign := sbom.of([], object.union(
	sbom.rooted(_a, "other-package"),
	{"root": {"licenses": {"GPL-3.0-only": _stating([_a.purl], [[_gpl]])}}},
))

test_the_root_is_judged_only_when_it_is_plainly_not_the_artifact if {
	_scan(_deny(false), [_foreign]) == _refused("GPL-3.0-only", ["GPL-3.0-only"])
	own := sbom.of([], sbom.rooted(sbom.npm("shop", "2.1.0"), "package"))
	_scan(_deny(false), [own]) == f.passed("/a/1", _details([], 0, []))
}

test_an_override_covers_such_a_root if _scan(_overriding([_override("a", _mit)]), [_foreign]) == _overridden

_under_gpl(packages, libraries) := sbom.of(packages, {"facts": {
	"unidentified": [object.union(entry, {"licenses": ["GPL-3.0-only"]}) | some entry in libraries],
	"licenses": {"GPL-3.0-only": _stating(
		sort({object.get(entry, "purl", entry.name) | some entry in array.concat(packages, libraries)}),
		[[_gpl]],
	)},
}})

test_skip_scopes_leaves_development_components_out if {
	document := _under_gpl([sbom.development(_a)], [sbom.development(sbom.nameless("codec"))])
	f.items(_scan(_deny(true), [document])) == ["codec", _a.purl]
	_scan(sbom.skipping(_deny(true)), [document]) == f.passed(
		"/a/1",
		_details([], 0, [f.gap("out-of-scope", ["codec", _a.purl])]),
	)
}

test_skip_scopes_holds_for_an_override_too if {
	result := _scan(sbom.skipping(_overriding([_override("a", _gpl)])), [_under_gpl([sbom.development(_a)], [])])
	result.result == "PASSED"
}

test_a_development_component_does_not_hide_a_namesake if {
	spec := sbom.skipping(_deny(true))
	codec := sbom.nameless("codec")
	f.items(_scan(spec, [_under_gpl([], [sbom.development(codec), codec])])) == ["codec"]
	f.items(_scan(spec, [_under_gpl([_a], [sbom.development(sbom.nameless(_a.purl))])])) == [_a.purl]
}

test_a_library_without_a_purl_or_a_licence_is_unknown if {
	document := sbom.of([], {"facts": {
		"unidentified": [sbom.nameless("codec")],
		"licenses": {"NOASSERTION": _stating(["codec"], [[_unknown]])},
	}})
	_scan(_deny(true), [document]) == f.passed("/a/1", _details([], 0, [f.gap("unknown-license", ["codec"])]))
	f.items(_scan(_deny(false), [document])) == ["codec"]
}

test_an_application_without_a_licence_is_counted_as_not_judged if {
	document := sbom.of([], {"facts": {
		"otherComponents": [
			sbom.nameless("agent"),
			object.union(sbom.nameless("shell"), {"licenses": ["MIT"]}),
			sbom.development(sbom.nameless("linter")),
		],
		"licenses": {"MIT": _stating(["shell"], [[_mit]])},
	}})
	gaps := [f.gap("out-of-scope", ["linter"]), f.gap("unknown-license", ["agent"])]
	_scan(sbom.skipping(_allow(["mit"], false)), [document]) == f.passed("/a/1", _details([], 1, gaps))
}

test_absent if _scan(_deny(true), []) == f.absent

test_malformed if _scan(_deny(true), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_deny(true), [f.unsigned(_sbom("MIT", [[_mit]]))]) == f.untrusted
