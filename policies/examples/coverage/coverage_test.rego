package checks.coverage_test

import data.checks.coverage

test_the_minimum_itself_is_enough if {
	coverage.allow with input as {"predicate": {"percent": 80}, "params": {"minimum": 80}}
}

test_text_is_not_a_number if {
	not coverage.allow with input as {"predicate": {"percent": "n/a"}, "params": {"minimum": 80}}
}
