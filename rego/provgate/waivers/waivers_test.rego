package provgate.waivers_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

_note := {"uri": "/policies/Waiver/w", "reason": "Why.", "expires": "2027-01-10"}

_waiver(changes) := {"waivers": [object.union(
	{"artifacts": [{"key": f.exact(["npm/shop"])}], "until": "2027-01-11T00:00:00.000000000Z", "note": _note},
	changes,
)]}

_bad := [deny.uses("/a/1", ["bad"], {})]

_failed(details) := f.failed("/a/1", [deny.denied("bad")], object.union({"uris": ["bad"]}, details))

test_a_waived_row_keeps_its_violations if {
	details := object.union(f.listed([deny.denied("bad")]), {"uris": ["bad"], "waivers": [_note]})
	every changes in [{}, {"items": f.exact(["bad"])}, {"digests": ["sha256:abc"]}] {
		deny.scan(_waiver(changes), _bad) == {"result": "PASSED", "rows": [object.union(
			f.row("satisfied", "/a/1", "Mend it.", details),
			{"outcome": "waived"},
		)]}
	}
}

test_a_waiver_covers_nothing_else if {
	every changes in [
		{"items": f.exact(["bad2"])},
		{"digests": ["sha256:def"]},
		{"artifacts": [{"key": f.exact(["npm/other"])}]},
		{"artifacts": [{"key": f.exact(["npm/shop"]), "version": f.exact(["1.0"])}]},
	] {
		deny.scan(_waiver(changes), _bad) == _failed({})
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
	deny.scan(_waiver({"items": f.wild("")}), []) == f.absent
	deny.scan(_waiver({}), []).rows[0].outcome == "waived"
}
