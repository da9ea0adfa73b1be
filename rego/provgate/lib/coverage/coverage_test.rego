package provgate.lib.coverage_test

import data.provgate.fixtures_test as f
import data.provgate.lib.coverage

test_what_is_not_left_out_is_judged if {
	coverage.of("packages", 3, {"no-purl": []}) == {"unit": "packages", "judged": 3, "notJudged": []}
	coverage.of("packages", 9, {"out-of-scope": ["c"], "no-purl": ["b", "a"]}) == {
		"unit": "packages", "judged": 6,
		"notJudged": [f.gap("no-purl", ["a", "b"]), f.gap("out-of-scope", ["c"])],
	}
}

test_everything_is_counted_and_five_are_shown_once_each if {
	covered := coverage.of("packages", 7, {"no-purl": ["f", "e", "d", "c", "b", "a", "a"]})
	covered == f.coverage("packages", 0, [{"reason": "no-purl", "count": 7, "examples": ["a", "b", "c", "d", "e"]}])
}

test_a_system_is_not_taken_from_the_findings if {
	covered := coverage.of("findings", 2, {"end-of-life": ["debian 9"]})
	covered == f.coverage("findings", 2, [f.gap("end-of-life", ["debian 9"])])
}

_gaps := {
	"no-purl": ["a"], "unknown-license": ["b"], "not-looked-up": ["c"],
	"ignored-by-scanner": ["d"], "end-of-life": ["e"], "out-of-scope": ["f"],
}

test_gaps_are_only_shown_by_default if coverage.objections(_gaps) == set() with input.spec as {}

test_every_gap_but_out_of_scope_has_an_item if {
	objections := coverage.objections(_gaps) with input.spec as {"unjudged": "deny"}
	{objection.item | some objection in objections} == {"a", "b", "c", "d", "e"}
}

_finding := {"violations": {{"message": "Old."}}, "details": {}}

_raised := {{"item": "a", "message": "New."}}

test_deny_adds_to_the_violations if {
	finding := coverage.enforced(_finding, _raised) with input.spec as {"unjudged": "deny"}
	finding == {"violations": {{"message": "Old."}, {"item": "a", "message": "New."}}, "details": {}}
}

test_warn_leaves_the_violations_as_they_are if {
	finding := coverage.enforced(_finding, _raised) with input.spec as {"unjudged": "warn"}
	finding == object.union(_finding, {"warnings": _raised})
}

test_without_gaps_there_is_no_warning if {
	coverage.enforced(_finding, set()) == _finding with input.spec as {"unjudged": "warn"}
}
