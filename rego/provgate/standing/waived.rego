# Each violation that a pass had waived must still be covered, by one of the same waivers as it reads today.
package provgate.standing

import data.provgate.waivers
import data.provgate.withdrawals

# For each such violation, the waivers of its row that cover it, ended or not.
_needs(name) := _needs_of_cut_rows(name) | {{"row": k, "cover": _covering(name, k, violation)} |
	some k, row in _verdicts[name].waived
	some violation in row.violations
}

# A row lists only so many violations. Each of its waivers may be the only one for the rest.
_needs_of_cut_rows(name) := {{"row": k, "cover": {id} & unchanged} |
	some k, row in _verdicts[name].waived
	row.cut
	unchanged := {id | some id in _for_artifact(name, k); not row.waivers[id].itemsChanged}
	some id, _ in row.waivers
}

_for_artifact(name, k) := {id |
	artifact := _verdicts[name].artifact
	some id, waiver in _verdicts[name].waived[k].waivers
	waiver.until

	# regal ignore:with-outside-test-context
	waivers.is_for_artifact(waiver) with input as {"artifact": artifact}
}

_covering(name, k, violation) := {id |
	some id in _for_artifact(name, k)
	waivers.covers(_verdicts[name].waived[k].waivers[id], violation)
}

_end(name, need) := max({_verdicts[name].waived[need.row].waivers[id].until | some id in need.cover})

_ends(name) := {_end(name, need) | some need in _needs(name)} | {end | end := _verdicts[name].statedEnd}

_waiver_faults(name) := {fault |
	some need in _needs(name)
	not _is_met(name, need)
	some fault in _why_unmet(name, need)
} | {sprintf("A waiver behind it ended at %sZ", [substring(end, 0, 19)]) |
	end := _verdicts[name].statedEnd
	end <= input.now
}

_waived_recalls(name) := {sprintf("It needed a waiver of its chain, and the gate %s is under recall. %s", [
	other,
	recall.message,
]) |
	some row in _verdicts[name].waived
	row.chains
	some other in (withdrawals.recalled_gates - {name})
	some recall in withdrawals.recalls(other)
}

_is_met(name, need) if input.now < _end(name, need)

_why_unmet(name, need) := ended if {
	listed := _verdicts[name].waived[need.row].waivers
	ended := {sprintf("%s ended on %s", [_short(id), listed[id].note.expires]) | some id in need.cover}
	count(ended) > 0
} else := gone if {
	gone := {sprintf("%s has left the policies", [_short(id)]) |
		some id, waiver in _verdicts[name].waived[need.row].waivers
		not waiver.until
	}
	count(gone) > 0
} else := {sprintf("%s %s", [concat(" or ", names), _narrowing(_verdicts[name].waived[need.row].cut)])} if {
	names := {_short(id) | some id, _ in _verdicts[name].waived[need.row].waivers}
}

_narrowing(false) := "no longer covers all that it did"

_narrowing(true) := "has changed, and the verdict lists too few of its violations to tell what that means; scan again"

_short(id) := trim_prefix(id, "/policies/")
