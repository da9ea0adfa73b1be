package provgate.row_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

_bad := [deny.uses("/a/1", ["bad"], {})]

_details := object.union(f.listed([deny.denied("bad")]), {"uris": ["bad"]})

_warned(details) := {"result": "PASSED", "rows": [object.union(
	f.row("satisfied", "/a/1", "Mend it.", details),
	{"outcome": "warned"},
)]}

test_warn if deny.scan({"warn": true}, _bad) == _warned(_details)

test_effective_from if {
	later := "2027-01-10T12:00:00.000000001Z"
	deny.scan({"effectiveFrom": later}, _bad) == _warned(object.union(_details, {"effectiveFrom": later}))
	deny.scan({"effectiveFrom": f.now}, _bad) == f.failed("/a/1", [deny.denied("bad")], {"uris": ["bad"]})
}

test_the_policys_own_remediation_wins if {
	deny.scan({"remediation": "Ask."}, _bad).rows == [f.row("unsatisfied", "/a/1", "Ask.", _details)]
}

test_a_long_list_is_cut_and_counted if {
	hosts := [sprintf("bad%d", [n]) | some n in numbers.range(1, 1001)]
	details := deny.scan({}, [deny.uses("/a/1", hosts, {})]).rows[0].details
	[count(details.violations), details.violationCount] == [1000, 1001]
}

test_a_row_that_is_not_plainly_satisfied_names_the_levels_it_costs if {
	levels := {"levelsNotClaimed": ["L3"]}
	deny.scan({"warn": true, "levels": ["L3"]}, _bad) == _warned(object.union(_details, levels))
	deny.scan({"absent": "not-applicable", "levels": ["L3"]}, []).rows[0].details.levelsNotClaimed == ["L3"]
	not deny.scan({"levels": ["L3"]}, [deny.uses("/a/1", [], {})]).rows[0].details.levelsNotClaimed
}

test_a_row_about_all_the_evidence_names_manifests_from_any_of_it if {
	both := [deny.uses("/a/1", ["bad"], {}), deny.uses("/a/2", ["bad"], {"manifests": {"bad": "go.mod"}})]
	deny.scan({"judge": "any"}, both).rows[0].details.manifests == {"bad": "go.mod"}
}
