package provgate.judge_test

import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

_withdrawn(place, would_fail) := {
	"attestationUri": place, "why": "withdrawn", "wouldFail": would_fail,
	"by": "sec", "reason": "wrong", "withdrawalUri": "/w/1",
}

_newest := {"judge": "newest"}

_replaced(place, would_fail) := {"attestationUri": place, "why": "replaced", "wouldFail": would_fail}

_set_aside(entries) := {"uris": [], "setAside": entries, "setAsideCount": count(entries)}

_mended := [deny.uses("/a/1", ["bad"], {"time": "1"}), deny.uses("/a/2", [], {"time": "2"})]

_without(places, changes, attestations) := deny.scan_after(
	[f.withdrawal(place, {}) | some place in places],
	changes,
	attestations,
)

test_withdrawn_evidence_is_listed_and_not_judged if {
	every judge in ["all", "any", "newest"] {
		result := _without(["/a/1"], {"judge": judge}, _mended)
		result.result == "PASSED"
		[entry.details.setAside | some entry in result.rows] == [[_withdrawn("/a/1", true)]]
	}
}

test_withdrawn_evidence_replaces_nothing if {
	result := _without(["/a/2"], _newest, _mended)
	f.statuses(result) == [["/a/1", "unsatisfied"]]
	result.rows[0].details.setAside == [_withdrawn("/a/2", false)]
}

test_withdrawn_evidence_comes_before_what_is_replaced if {
	three := array.concat(_mended, [deny.uses("/a/3", [], {"time": "3"})])
	entries := [_withdrawn("/a/3", false), _replaced("/a/1", true)]
	_without(["/a/3"], _newest, three) == f.passed("/a/2", _set_aside(entries))
}

test_every_copy_goes if {
	copy := deny.uses("/a/3", ["bad"], {"predicateKey": "/a/1"})
	_without(["/a/1"], {}, array.concat(_mended, [copy])).rows[0].details.setAsideCount == 2
}

test_a_check_that_is_left_without_evidence_still_lists_it if {
	every absent, status in {"unsatisfied": "unsatisfied", "silent": "not-applicable"} {
		first := _without(["/a/1"], {"absent": absent}, [_mended[0]]).rows[0]
		[first.status, first.details.setAside] == [status, [_withdrawn("/a/1", true)]]
	}
}

test_untrusted_evidence_would_not_have_failed_beside_trusted if {
	result := _without(["/a/1"], {}, [f.unsigned(_mended[0]), _mended[1]])
	result == f.passed("/a/2", _set_aside([_withdrawn("/a/1", false)]))
}

_other := f.attestation({"uri": "/a/9", "predicateType": "urn:o", "canonicalType": "urn:o"})

test_the_gate_lists_what_no_check_would_have_read if {
	result := _without(["/a/9"], {}, [_mended[1], _other])
	result.result == "PASSED"
	result.rows[1] == object.union(f.gate_head, {
		"status": "satisfied", "policyRemediation": "", "attestationUri": null, "sourcedFromUri": null,
		"details": {"setAside": [_withdrawn("/a/9", false)], "setAsideCount": 1},
	})
	_without(["/a/9"], {"absent": "not-applicable"}, [_other]).result == "FAILED"
}

test_related_evidence_is_listed_by_the_check_that_reads_it if {
	result := _without(["/a/9"], {"related": {"o": {"types": f.exact(["urn:o"])}}}, [_mended[1], _other])
	result == f.passed("/a/2", _set_aside([_withdrawn("/a/9", false)]))
}

_would_fail_of(check, spec, changes) := [entry.wouldFail | some entry in result.rows[0].details.setAside] if {
	result := f.scan_with(check, spec, object.union({"withdrawals": [f.withdrawal("/a/1", {})]}, changes))
}

test_would_fail_is_null_where_it_cannot_be_known if {
	_would_fail_of(f.check("repositories", {}), {}, {"attestations": _mended, "skipReplaced": true}) == [null]
	lookup := f.check("vulnerabilities", {"scope": "artifact"})
	_would_fail_of(lookup, {"lookup": true}, {"attestations": _mended}) == [null]
}

test_only_so_much_withdrawn_evidence_is_judged if {
	large := {"facts": {"findings": numbers.range(1, 2000)}, "predicateKey": "/a/1"}
	copies := [deny.uses(sprintf("/a/%d", [n]), ["bad"], large) | some n in numbers.range(10, 21)]
	would_fail := [entry.wouldFail | some entry in _without(["/a/1"], {}, copies).rows[0].details.setAside]
	array.slice(would_fail, 9, 12) == [true, null, null]
}
