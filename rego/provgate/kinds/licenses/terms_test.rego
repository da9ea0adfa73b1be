package provgate.kinds.licenses_test

import data.provgate.fixtures_test as f

_terms(spec, terms) := _scan(spec, [_sbom("stated", [terms])])

_bsd := {"id": "BSD License", "known": false, "family": ["BSD-2-Clause", "BSD-3-Clause"]}

_anything := _spec("must-match", f.wild(""), false)

test_a_family_is_denied_if_any_member_is if {
	_terms(_spec("none-match", f.exact(["bsd-3-clause"]), true), [_bsd]) == _refused("stated", ["BSD License"])
	_terms(_deny(false), [_bsd]) == _passed
}

test_a_family_is_allowed_only_if_every_member_is if {
	_terms(_allow(["bsd-2-clause", "bsd-3-clause"], false), [_bsd]) == _passed
	_terms(_spec("must-match", f.wild("^bsd-"), false), [_bsd]) == _passed
	_terms(_allow(["bsd-2-clause"], true), [_bsd]) == _refused("stated", ["BSD License"])
}

test_a_wildcard_admits_known_ids_only if {
	_terms(_anything, [_mit]) == _passed
	_terms(_anything, [{"id": "MIT-like", "known": false}]) == _refused("stated", ["MIT-like"])
}

test_a_wildcard_admits_no_exception_that_spdx_does_not_list if {
	restricted := [
		{"id": "Apache-2.0", "exception": "Commons-Clause", "known": true},
		{"id": "Apache-2.0 WITH Commons-Clause", "known": false},
	]
	_terms(_anything, restricted) == _refused("stated", ["Apache-2.0 WITH Commons-Clause"])
	_terms(_allow(["apache-2.0 with commons-clause"], false), restricted) == _passed
}

test_only_a_wildcard_for_license_refs_admits_them if {
	own := [{"id": "LicenseRef-acme-eula", "known": false}]
	_terms(_anything, own) == _refused("stated", ["LicenseRef-acme-eula"])
	_terms(object.union(_anything, {"references": f.wild("^licenseref-acme-")}), own) == _passed
}

test_a_license_ref_that_is_a_known_licence_is_judged_as_that if {
	spec := object.union(_allow([], false), {"references": f.wild("^licenseref-")})
	_terms(spec, [object.union(_gpl, {"written": "LicenseRef-1"})]) == _refused("stated", ["GPL-3.0-only"])
}

test_an_entry_may_be_the_documents_own_words if {
	named := [object.union(_mit, {"written": "The MIT License"})]
	_terms(_allow(["the mit license"], false), named) == _passed
	_terms(_spec("none-match", f.exact(["the mit license"]), true), named) == _refused("stated", ["MIT"])
}

test_a_denied_licence_cannot_hide_beside_one_that_is_not_read if {
	_terms(_deny(true), [{"id": "see the file", "known": false}, _gpl]) == _refused("stated", ["GPL-3.0-only"])
}

test_a_choice_is_judged_if_one_side_is_clear if {
	_scan(_deny(true), [_sbom("or", [[_unknown], [_mit]])]) == _passed
	_scan(_deny(true), [_sbom("or", [[_unknown], [_gpl]])]) == _let_through
}
