package provgate.kinds.package_url_test

import data.provgate.fixtures.sbom_test as sbom
import data.provgate.fixtures_test as f

_old := sbom.npm("old", "1")

_rooted(root, describes) := sbom.of([], sbom.rooted(root, describes))

_all_of_npm := {
	"rules": [{"text": "pkg:npm/*", "type": "npm", "key": f.wild("^npm/[^/]*$"), "hint": ""}],
	"whole": f.exact(["npm"]),
}

_o_star := {
	"rules": [{"text": "pkg:npm/o*", "type": "npm", "key": f.wild("^npm/o[^/]*$"), "hint": "o"}],
	"wildGroups": f.exact(["npm"]), "wildNames": f.wild("^o"),
}

_denying(index, document) := _scan(_spec("none-match", index), [document])

test_a_literal_name_denies_the_root_whatever_it_describes if {
	every describes in ["other-package", "artifact"] {
		violations := _denying(_named({}), _rooted(_old, describes)).rows[0].details.violations
		violations == [{"item": _old.purl, "message": "pkg:npm/old@1, the SBOM's root, is denied by pkg:npm/old"}]
	}
}

test_a_range_is_applied_to_the_root if {
	index := _named({"range": "vers:npm/<2"})
	document := _rooted(_old, "other-package")
	f.items(_denying(index, object.union(document, {"ranges": {"vers:npm/<2": {_old.purl: true}}}))) == [_old.purl]
	_denying(index, object.union(document, {"ranges": {"vers:npm/<2": {_old.purl: false}}})).result == "PASSED"
	contains(_denying(index, document).rows[0].details.reason, "may be denied")
}

test_a_wildcard_denies_the_root_only_when_it_is_plainly_not_the_artifact if {
	every index in [_all_of_npm, _o_star] {
		f.items(_denying(index, _rooted(_old, "other-package"))) == [_old.purl]
		_denying(index, _rooted(_old, "artifact")) == f.passed("/a/1", _shown(0, []))
	}
	_denying(_o_star, _rooted(sbom.npm("foo", "1"), "other-package")) == f.passed("/a/1", _shown(1, []))
}

test_a_root_that_is_also_a_package_is_one_violation if {
	f.items(_denying(_named({}), sbom.of([_old], sbom.rooted(_old, "other-package")))) == [_old.purl]
}

test_skip_scopes_does_not_hide_a_denied_root if {
	document := sbom.of([sbom.development(_old)], sbom.rooted(_old, "other-package"))
	f.items(_scan(sbom.skipping(_spec("none-match", _named({}))), [document])) == [_old.purl]
}

test_an_allow_list_judges_the_root_only_when_it_is_plainly_not_the_artifact if {
	_scan(_spec("must-match", {}), [_rooted(sbom.npm("shop", "2.1.0"), "package")]) == f.passed("/a/1", _shown(0, []))
	_scan(_spec("must-match", {}), [_rooted(_old, "other-package")]) == _failed_with(_shown(1, []), [{
		"item": _old.purl,
		"message": "pkg:npm/old@1, the SBOM's root, is not on the list of allowed packages",
	}])
	every index in [_named({}), _all_of_npm, _o_star] {
		_scan(_spec("must-match", index), [_rooted(_old, "other-package")]) == f.passed("/a/1", _shown(1, []))
	}
}

test_a_root_that_only_may_fit_is_not_allowed if {
	result := _scan(_spec("must-match", _named({"range": "vers:npm/<2"})), [_rooted(_old, "other-package")])
	endswith(result.rows[0].details.reason, "is not allowed: its version is missing or cannot be compared")
}

_shop(changes) := {
	"rules": [object.union(
		{"text": "pkg:npm/shop", "type": "npm", "key": f.exact(["npm/shop"]), "hint": "shop"},
		changes,
	)],
	"names": {"npm": {"shop": [0]}},
}

_without_a_purl := sbom.of([], {"facts": {"root": {"purl": "", "name": "."}}, "reach": {"root": "."}})

test_a_literal_name_denies_the_artifact_once if {
	denied := {"item": f.itself.purl, "message": "pkg:npm/shop@2.1.0, the artifact itself, is denied by pkg:npm/shop"}
	every document in [_without_a_purl, _rooted(sbom.npm("shop", "2.1.0"), "package")] {
		_denying(_shop({}), document) == _failed_with(_shown(0, []), [denied])
	}
}

test_a_wildcard_does_not_deny_the_artifact if {
	_denying(_all_of_npm, _without_a_purl) == f.passed("/a/1", _shown(0, []))
}

test_another_packages_sbom_does_not_excuse_the_artifact if {
	f.items(_denying(_shop({}), _rooted(_old, "other-package"))) == [f.itself.purl]
}

test_a_group_and_a_name_fit_a_wildcard_name if {
	rule := {"text": "pkg:maven/log4j/c*", "type": "maven", "key": f.wild("^maven/log4j/c"), "hint": "c"}
	index := {
		"rules": [rule], "types": {"maven": true},
		"wildGroups": f.exact(["maven/log4j"]), "wildNames": f.wild("^c"),
	}
	f.items(_denying(index, _known_as({"path": "log4j/core"}, {}))) == ["core"]
}

test_a_roots_group_and_name_are_denied if {
	document := sbom.of([], {"facts": {"root": {"purl": "", "name": "core", "path": "log4j/core", "version": "2"}}})
	denied := {"item": "core", "message": "log4j/core@2, the SBOM's root, is denied by pkg:maven/log4j/core"}
	_denying(_log4j({}), document) == _failed_with(_shown(0, []), [denied])
}

_below_three(itself, document) := f.scan_with(
	f.check("package_url", {}), _spec("none-match", _shop({"range": "vers:npm/<3"})),
	{"itself": object.union(f.itself, itself), "attestations": [document]},
)

test_a_range_is_applied_to_the_artifact if {
	f.items(_below_three({"ranges": {"vers:npm/<3": {f.itself.purl: true}}}, _without_a_purl)) == [f.itself.purl]
	_below_three({"ranges": {"vers:npm/<3": {f.itself.purl: false}}}, _without_a_purl).result == "PASSED"
}

_at_three := object.union(
	_rooted(sbom.npm("shop", "3.0.0"), "package"),
	{"ranges": {"vers:npm/<3": {"pkg:npm/shop@3.0.0": false}}},
)

test_the_roots_version_does_not_excuse_the_artifacts if {
	f.items(_below_three({"ranges": {"vers:npm/<3": {f.itself.purl: true}}}, _at_three)) == [f.itself.purl]
}

test_only_a_root_can_say_what_a_label_stands_for if {
	latest := {"purl": "pkg:npm/shop@latest", "version": "latest", "loose": true}
	f.items(_below_three(latest, _without_a_purl)) == [latest.purl]
	f.items(_below_three(latest, _rooted(sbom.npm("shop", "latest"), "package"))) == [latest.purl]
	_below_three(latest, _at_three).result == "PASSED"
}

_log4j(changes) := {
	"rules": [object.union(
		{"text": "pkg:maven/log4j/core", "type": "maven", "key": f.exact(["maven/log4j/core"]), "hint": "core"},
		changes,
	)],
	"types": {"maven": true}, "names": {"maven/log4j": {"core": [0]}},
}

_known_as(component, ranges) := sbom.of([], {
	"facts": {"unidentified": [object.union(sbom.nameless("core"), component)]},
	"ranges": ranges,
})

test_a_group_and_a_name_that_both_fit_are_denied if {
	details := _shown(0, [f.gap("no-purl", ["core"])])
	denied := {"item": "core", "message": "log4j/core, which has no purl, is denied by pkg:maven/log4j/core"}
	_denying(_log4j({}), _known_as({"path": "log4j/core"}, {})) == _failed_with(details, [denied])
	every component in [{}, {"path": "other/core"}, {"path": "log4j/api"}] {
		_denying(_log4j({}), _known_as(component, {})) == f.passed("/a/1", details)
	}
}

test_a_range_is_applied_to_such_a_component if {
	index := _log4j({"range": "vers:maven/<2"})
	ranges := {"vers:maven/<2": {"log4j/core@1": true, "log4j/core@2": false}}
	f.items(_denying(index, _known_as({"path": "log4j/core", "version": "1"}, ranges))) == ["core"]
	f.items(_denying(index, _known_as({"path": "log4j/core"}, ranges))) == ["core"]
	_denying(index, _known_as({"path": "log4j/core", "version": "2"}, ranges)).result == "PASSED"
}

test_a_group_may_be_an_npm_scope_without_its_sign if {
	index := {
		"rules": [{"text": "pkg:npm/@team/*", "type": "npm", "key": f.wild("^npm/@team/[^/]*$"), "hint": "@team"}],
		"whole": f.exact(["npm/@team"]),
	}
	every path in ["team/core", "@team/core"] {
		f.items(_denying(index, _known_as({"path": path}, {}))) == ["core"]
	}
}
