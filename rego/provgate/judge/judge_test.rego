package provgate.judge_test

import data.provgate.fixtures_test as f

_spec := {"strategy": "none-match", "locations": f.wild("^bad"), "uris": f.exact([])}

_scan(changes, attestations) := f.scan(f.check("repositories", changes), _spec, attestations)

_uses(uri, hosts, changes) := f.attestation(object.union(
	{"uri": uri, "facts": {"repositories": [{"uri": host, "scheme": "", "location": host} | some host in hosts]}},
	changes,
))

_denied(host) := {"item": host, "message": sprintf("The repository %s is denied", [host])}

_statuses(result) := [[row.attestationUri, row.status] | some row in result.rows]

test_every_attestation_has_a_row_in_order if {
	result := _scan({}, [_uses("/a/2", ["bad"], {}), _uses("/a/1", [], {})])
	_statuses(result) == [["/a/1", "satisfied"], ["/a/2", "unsatisfied"]]
	result.result == "FAILED"
}

test_any if {
	_scan({"judge": "any"}, [_uses("/a/1", ["bad"], {}), _uses("/a/2", [], {})]) == f.passed(null, {"uris": []})
	_scan({"judge": "any"}, [_uses("/a/1", ["bad", "bad2"], {}), _uses("/a/2", ["bad"], {})]) == f.failed(
		null,
		[_denied("bad")], {"uris": ["bad"]},
	)
}

test_newest_is_by_source_and_signer_and_keeps_ties if {
	_statuses(_scan({"judge": "newest"}, [
		_uses("/a/1", ["bad"], {"time": "1"}),
		_uses("/a/2", [], {"time": "2"}),
		_uses("/a/3", [], {"time": "2"}),
		_uses("/a/4", ["bad"], {"time": "1", "source": "other"}),
		_uses("/a/5", ["bad"], {"time": "1", "signers": ["ci"]}),
	])) == [["/a/2", "satisfied"], ["/a/3", "satisfied"], ["/a/4", "unsatisfied"], ["/a/5", "unsatisfied"]]
	_scan({"judge": "newest"}, [_uses("/a/1", [], {})]) == f.passed("/a/1", {"uris": []})
}

test_unsigned_evidence_replaces_only_unsigned_evidence if {
	_statuses(_scan({"judge": "newest", "wants": {"signedBy": ["anyone"]}}, [
		_uses("/a/1", ["bad"], {"time": "1"}),
		f.unsigned(_uses("/a/2", ["bad"], {"time": "2"})),
		f.unsigned(_uses("/a/3", [], {"time": "3"})),
	])) == [["/a/1", "unsatisfied"], ["/a/3", "satisfied"]]
}

test_untrusted_evidence_is_listed_beside_trusted if {
	_scan({"wants": {"signedBy": ["ci"]}}, [_uses("/a/1", [], {"signers": ["ci"]}), _uses("/a/2", ["bad"], {})]) == f.passed(
		"/a/1",
		{"uris": [], "ignored": [{"attestationUri": "/a/2", "reason": "it is signed by self, and the policy trusts only ci"}]},
	)
}

test_anyone_cannot_speak_as_this_server if {
	anyone := {"wants": {"signedBy": ["anyone"]}}
	_scan(anyone, [f.unsigned(_uses("/a/1", [], {"claimsSelf": true}))]) == f.untrusted
	_scan(anyone, [_uses("/a/1", [], {"claimsSelf": true})]) == f.passed("/a/1", {"uris": []})
}

test_evidence_without_facts_or_a_problem_is_still_malformed if {
	_scan({}, [f.attestation({})]).rows[0].details == f.listed([{"message": concat(" ", [
		"The evidence cannot be judged:",
		"it lacks what this policy reads.",
	])}])
}
