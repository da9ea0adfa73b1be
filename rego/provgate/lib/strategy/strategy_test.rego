package provgate.lib.strategy_test

import data.provgate.lib.strategy

test_the_weakest_fit_decides if {
	strategy.all_of({"yes"}) == "yes"
	strategy.all_of({"yes", "maybe"}) == "maybe"
	strategy.all_of({"yes", "maybe", "no"}) == "no"
}

test_one_sure_fit_settles_either_strategy if {
	not strategy.complaint("must-match", {"yes", "no"})
	strategy.complaint("none-match", {"yes", "no"}) == "is denied"
}

test_a_value_that_only_may_fit_passes_neither if {
	strategy.complaint("must-match", {"maybe"}) == "is not allowed"
	strategy.complaint("none-match", {"maybe"}) == "may be denied, since its version is unknown"
}

test_a_value_that_fits_nothing_is_not_denied if not strategy.complaint("none-match", {"no"})
