package provgate.standing_test

import data.provgate.fixtures_test as f

_waiver(until, changes) := object.union(
	{"artifacts": [{"text": "pkg:npm/shop", "key": f.exact(["npm/shop"])}], "until": until, "note": {"expires": until}},
	changes,
)

_waived(waivers, cut) := {"waived": [{
	"violations": [{"item": "x"}, {"item": "y"}], "cut": cut,
	"waivers": {sprintf("/policies/Waiver/%s", [name]): waiver | some name, waiver in waivers},
}]}

test_a_waiver_in_force if _answer({"g": _waived({"a": _waiver("2030", {})}, false)}, {}).validUntil == "2030"

test_a_waiver_that_ended_or_left_or_was_narrowed if {
	every reason, waiver in {
		"Waiver/a ended on 2026": _waiver("2026", {}),
		"Waiver/a has left the policies": {},
		"Waiver/a no longer covers all that it did": _waiver("2030", {"items": f.exact(["x"])}),
	} {
		_reasons(_waived({"a": waiver}, false), {}) == [reason]
	}
	not _answer({"g": _waived({"a": _waiver("2030", {"digests": ["sha256:other"]})}, false)}, {}).stands
}

test_a_waiver_ends_at_its_very_instant if not _answer({"g": _waived({"a": _waiver(f.now, {})}, false)}, {}).stands

test_a_waiver_that_another_makes_needless if {
	waivers := {"a": _waiver("2026", {}), "b": _waiver("2030", {})}
	_reasons(_waived(waivers, false), {}) == []
	_reasons(_waived(waivers, true), {}) == ["Waiver/a ended on 2026"]
}

test_a_cut_row_needs_its_waivers_unchanged if {
	_reasons(_waived({"a": _waiver("2030", {})}, true), {}) == []
	_reasons(_waived({"a": _waiver("2030", {"itemsChanged": true})}, true), {}) != []
}

test_the_end_that_a_summary_states if {
	_reasons({"statedEnd": f.now}, {}) == ["A waiver behind it ended at 2027-01-10T12:00:00Z"]
}

test_a_waived_chain_falls_with_a_recall_at_any_gate if {
	row := _waived({"a": _waiver("2030", {})}, false).waived[0]
	recall := {"withdrawals": [f.withdrawal("pass", {"gate": "build"})]}
	_reasons({"waived": [row]}, recall) == []
	_reasons({"waived": [object.union(row, {"chains": true})]}, recall) == [
		"It needed a waiver of its chain, and the gate build is under recall. A pass was recalled by sec: wrong",
	]
}
