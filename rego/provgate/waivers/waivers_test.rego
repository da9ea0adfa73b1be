package provgate.waivers_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f
import data.provgate.waivers

_note := {"uri": "/policies/Waiver/w", "reason": "Why.", "expires": "2027-01-10"}

_waiver(changes) := {"waivers": [object.union(
	{"artifacts": [{"key": f.exact(["npm/shop"])}], "until": "2027-01-11T00:00:00.000000000Z", "note": _note},
	changes,
)]}

_bad := [deny.uses("/a/1", ["bad"], {})]

_failed(details) := f.failed("/a/1", [deny.denied("bad")], object.union({"uris": ["bad"]}, details))

test_a_waived_row_keeps_its_violations if {
	end := "2027-01-11T00:00:00.000000000Z"
	details := object.union(f.listed([deny.denied("bad")]), {"uris": ["bad"], "waivers": [_note], "validUntil": end})
	every changes in [{}, {"items": f.exact(["bad"])}, {"digests": ["sha256:abc"]}] {
		deny.scan(_waiver(changes), _bad) == {"result": "PASSED", "rows": [object.union(
			f.row("satisfied", "/a/1", "Mend it.", details),
			{"outcome": "waived"},
		)]}
	}
}

_until(item, end) := _waiver({"items": f.exact([item]), "until": end}).waivers[0]

test_a_row_ends_when_its_first_violation_has_no_waiver_left if {
	listed := [_until("bad1", "2028"), _until("bad1", "2031"), _until("bad2", "2030")]
	both := [deny.uses("/a/1", ["bad1", "bad2"], {})]
	deny.scan({"waivers": listed}, both).rows[0].details.validUntil == "2030"
	not deny.scan({"waivers": listed, "warn": true}, both).rows[0].details.validUntil
}

_missed(why) := {"missedWaivers": [object.union(_note, {"why": why})]}

_shop(changes) := {"artifacts": [object.union({"text": "pkg:npm/shop", "key": f.exact(["npm/shop"])}, changes)]}

_in(text, matcher) := _shop({"repository": {"text": text, "pattern": matcher}})

test_a_waiver_of_another_package_is_not_mentioned if {
	deny.scan(_waiver({"artifacts": [{"key": f.exact(["npm/other"])}]}), _bad) == _failed({})
}

test_no_waiver_covers_a_chain_under_recall if {
	check := f.check("verification_summary", _waiver({}))
	recall := {"now": f.now, "artifact": f.artifact, "withdrawals": [f.withdrawal("pass", {"gate": "build"})]}
	violations := {{"message": "No summary"}}
	outcome := waivers.outcome(0, violations) with input as recall with data.provgate.gate as {"checks": [check]}
	why := "no waiver covers a chain while a pass is under recall, as at the gate build"
	outcome == {"unwaived": violations, "details": _missed(why)}
}

test_a_waiver_that_misses_says_why if {
	every why, changes in {
		"none of its items fits bad": {"items": f.exact(["bad2"])},
		"its list of items is empty": {"items": f.exact([])},
		"it is for other digests": {"digests": ["sha256:def"]},
		"its list of digests is empty": {"digests": []},
		"it is for pkg:npm/shop, not the version 2.1.0": _shop({"version": f.exact(["1.0"])}),
		"it is for pkg:npm/shop, not the tag 2.1.0": _shop({"tag": f.exact(["1.0"])}),
		"it is for the repository r.example/a, which the scan does not name": _in("r.example/a", f.exact([])),
	} {
		deny.scan(_waiver(changes), _bad) == _failed(_missed(why))
	}
}

test_a_waiver_that_has_ended_and_misses_is_not_mentioned if {
	deny.scan(_waiver({"until": f.now, "digests": []}), _bad) == _failed({})
}

test_a_repository_fits_as_text_or_as_a_pattern if {
	every changes in [_in("r.example/a", f.exact([])), _in("r.example/*", f.wild(`^r\.example/`))] {
		result := deny.scan(_waiver(changes), _bad) with data.provgate.lib.repository.locations as {"r.example/a"}
		result.rows[0].outcome == "waived"
	}
}

test_what_is_left_fails if {
	deny.scan(_waiver({"items": f.exact(["bad2"])}), [deny.uses("/a/1", ["bad", "bad2"], {})]) == _failed({
		"uris": ["bad", "bad2"],
		"waived": [deny.denied("bad2")], "waivedCount": 1, "waivers": [_note],
	})
}

test_an_expired_waiver_is_named if deny.scan(_waiver({"until": f.now}), _bad) == _failed({"expiredWaivers": [_note]})

test_only_a_waiver_without_items_excuses_missing_evidence if {
	row := object.union(f.absent.rows[0], {"details": _missed("it has items, and these violations have none")})
	deny.scan(_waiver({"items": f.wild("")}), []) == {"result": "FAILED", "rows": [row]}
	deny.scan(_waiver({}), []).rows[0].outcome == "waived"
}
