package provgate.withdrawals_test

import data.provgate.fixtures_test as f
import data.provgate.withdrawals

_in_force(records) := result if {
	result := withdrawals.in_force with input as {"withdrawals": [f.withdrawal("k", changes) | some changes in records]}
}

_note(at) := {"withdrawalUri": sprintf("/w/%s", [at]), "by": "sec", "reason": "wrong"}

_undo(at) := {"time": at, "undo": true}

test_the_latest_decides if {
	_in_force([{}]) == {"k": _note("1")}
	_in_force([_undo("2"), {}]) == {}
	_in_force([{"time": "3"}, _undo("2"), {}]) == {"k": _note("3")}
}

test_an_undo_loses_a_tie if {
	_in_force([{}, _undo("1")]) == {"k": _note("1")}
	_in_force([_undo("1"), {}]) == {"k": _note("1")}
}

test_one_without_a_trusted_key_counts_and_is_pointed_out if {
	_in_force([{"trusted": false}]).k.doubt == "no key that is still trusted signed the withdrawal"
	_in_force([{"trusted": false}, _undo("2")]) == {}
}

test_an_undo_needs_a_trusted_key if {
	result := _in_force([{}, object.union(_undo("2"), {"trusted": false})])
	result.k.doubt == "its undo does not count, since no trusted key signed that"
}

test_a_recall_names_its_doubt if {
	recalls := withdrawals.recalls("g") with input.withdrawals as [f.withdrawal("k", {"gate": "g", "trusted": false})]
	contains(min(recalls).message, "by sec (no key that is still trusted signed the withdrawal): wrong")
}
