package provgate.kinds.licenses_test

import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("licenses", {}), spec, attestations)

_mit := {"id": "MIT", "known": true}

_gpl := {"id": "GPL-3.0-only", "known": true}

_unknown := {"id": "NOASSERTION", "known": false}

_sbom(expression, alternatives) := f.with_facts({"licenses": {expression: {
	"packages": ["pkg:npm/a@1"],
	"alternatives": alternatives,
}}})

_deny(unknown) := {"strategy": "none-match", "licenses": f.wild("^gpl-"), "allowUnknown": unknown}

_allow(ids, unknown) := {"strategy": "must-match", "licenses": f.exact(ids), "allowUnknown": unknown}

_passed := f.passed("/a/1", {"licenses": []})

_failed(expression, complaint) := f.failed(
	"/a/1",
	[{"item": "pkg:npm/a@1", "message": concat(" ", ["pkg:npm/a@1", complaint])}], {"licenses": [expression]},
)

test_one_side_of_or_is_enough if {
	_scan(_deny(true), [_sbom("or", [[_mit], [_gpl]])]) == _passed
	_scan(_allow(["mit"], false), [_sbom("or", [[_mit], [_gpl]])]) == _passed
}

test_both_sides_of_and_count if {
	every spec in [_deny(true), _allow(["mit"], true)] {
		_scan(spec, [_sbom("and", [[_mit, _gpl]])]) == _failed("and", "has the licence and, which is not allowed")
	}
}

test_an_exception_may_be_listed_with_its_licence if {
	_scan(_allow(["gpl-3.0-only with x"], false), [_sbom("w", [[object.union(_gpl, {"exception": "X"})]])]) == _passed
}

test_unknown if {
	every spec in [_deny(true), _allow(["mit"], true)] {
		_scan(spec, [_sbom("NOASSERTION", [[_unknown]])]) == _passed
	}
	every spec in [_deny(false), _allow(["mit"], false)] {
		_scan(spec, [_sbom("NOASSERTION", [[_unknown]])]) == _failed("NOASSERTION", "states no licence")
	}
}

test_absent if _scan(_deny(true), []) == f.absent

test_malformed if _scan(_deny(true), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_deny(true), [f.unsigned(_sbom("MIT", [[_mit]]))]) == f.untrusted
