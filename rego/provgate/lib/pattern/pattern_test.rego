package provgate.lib.pattern_test

import data.provgate.fixtures_test as f
import data.provgate.lib.pattern

_matcher := {"exact": {"mit": true}, "regex": "^gpl-"}

test_case_is_ignored_unless_the_matcher_minds_it if {
	pattern.matches(_matcher, "MIT")
	pattern.matches(_matcher, "GPL-2.0-only")
	not pattern.matches(_matcher, "LGPL-2.1-only")
	pattern.matches(object.union(_matcher, {"matchCase": true}), "mit")
	not pattern.matches(object.union(_matcher, {"matchCase": true}), "MIT")
}

test_select_takes_literal_and_wildcard_matches if {
	pattern.select(_matcher, {"mit", "gpl-2.0-only", "isc"}) == {"mit", "gpl-2.0-only"}
	pattern.select(f.exact([]), {"mit"}) == set()
}

test_a_missing_value_only_may_fit if {
	every value, fit in {"1": "yes", "2": "no", "": "maybe", "UNKNOWN": "maybe", "NOASSERTION": "maybe"} {
		pattern.fit({"version": f.exact(["1"])}, "version", value) == fit
		pattern.fit({}, "version", value) == "yes"
	}
}
