package provgate.waivers_test

import data.provgate.fixtures_test as f

_spec := {"strategy": "none-match", "locations": f.wild("^bad"), "uris": f.exact([])}

_scan(changes, attestations) := f.scan(f.check("repositories", changes), _spec, attestations)

_uses(uri, hosts, changes) := f.attestation(object.union(
	{"uri": uri, "facts": {"repositories": [{"uri": host, "scheme": "", "location": host} | some host in hosts]}},
	changes,
))

_denied(host) := {"item": host, "message": sprintf("The repository %s is denied", [host])}

_note := {"uri": "/policies/Waiver/w", "reason": "Why.", "expires": "2027-01-10"}

_waiver(changes) := {"waivers": [object.union(
	{"artifacts": [{"key": f.exact(["npm/shop"])}], "until": "2027-01-11T00:00:00.000000000Z", "note": _note},
	changes,
)]}

_bad := [_uses("/a/1", ["bad"], {})]

_failed(details) := f.failed("/a/1", [_denied("bad")], object.union({"uris": ["bad"]}, details))

test_a_waived_row_keeps_its_violations if {
	details := object.union(f.listed([_denied("bad")]), {"uris": ["bad"], "waivers": [_note]})
	every changes in [{}, {"items": f.exact(["bad"])}, {"digests": ["sha256:abc"]}] {
		_scan(_waiver(changes), _bad) == {"result": "PASSED", "rows": [object.union(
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
		_scan(_waiver(changes), _bad) == _failed({})
	}
}

test_what_is_left_fails if {
	_scan(_waiver({"items": f.exact(["bad2"])}), [_uses("/a/1", ["bad", "bad2"], {})]) == _failed({
		"uris": ["bad", "bad2"],
		"waived": [_denied("bad2")], "waivedCount": 1, "waivers": [_note],
	})
}

test_an_expired_waiver_is_named if _scan(_waiver({"until": f.now}), _bad) == _failed({"expiredWaivers": [_note]})

test_only_a_waiver_without_items_excuses_missing_evidence if {
	_scan(_waiver({"items": f.wild("")}), []) == f.absent
	_scan(_waiver({}), []).rows[0].outcome == "waived"
}
