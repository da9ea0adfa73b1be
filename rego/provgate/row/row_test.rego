package provgate.row_test

import data.provgate.fixtures_test as f

_spec := {"strategy": "none-match", "locations": f.wild("^bad"), "uris": f.exact([])}

_scan(changes, attestations) := f.scan(f.check("repositories", changes), _spec, attestations)

_uses(uri, hosts, changes) := f.attestation(object.union(
	{"uri": uri, "facts": {"repositories": [{"uri": host, "scheme": "", "location": host} | some host in hosts]}},
	changes,
))

_denied(host) := {"item": host, "message": sprintf("The repository %s is denied", [host])}

_bad := [_uses("/a/1", ["bad"], {})]

_details := object.union(f.listed([_denied("bad")]), {"uris": ["bad"]})

_warned(details) := {"result": "PASSED", "rows": [object.union(
	f.row("satisfied", "/a/1", "Mend it.", details),
	{"outcome": "warned"},
)]}

test_warn if _scan({"warn": true}, _bad) == _warned(_details)

test_effective_from if {
	later := "2027-01-10T12:00:00.000000001Z"
	_scan({"effectiveFrom": later}, _bad) == _warned(object.union(_details, {"effectiveFrom": later}))
	_scan({"effectiveFrom": f.now}, _bad) == f.failed("/a/1", [_denied("bad")], {"uris": ["bad"]})
}

test_the_policys_own_remediation_wins if {
	_scan({"remediation": "Ask."}, _bad).rows == [f.row("unsatisfied", "/a/1", "Ask.", _details)]
}

test_a_long_list_is_cut_and_counted if {
	details := _scan({}, [_uses("/a/1", [sprintf("bad%d", [n]) | some n in numbers.range(1, 1001)], {})]).rows[0].details
	[count(details.violations), details.violationCount] == [1000, 1001]
}
