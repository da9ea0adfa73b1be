package provgate.kinds.repositories_test

import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("repositories", {}), spec, attestations)

_used := f.with_facts({"repositories": [
	{"uri": "http://a.example/m2/", "scheme": "http", "location": "a.example/m2"},
	{"uri": "https://b.example", "scheme": "https", "location": "b.example"},
]})

_spec(strategy, locations, uris) := {"strategy": strategy, "locations": f.exact(locations), "uris": f.exact(uris)}

test_satisfied if {
	_scan(_spec("must-match", ["a.example/m2"], ["https://b.example"]), [_used]) == f.passed("/a/1", {"uris": []})
}

test_the_scheme_counts_when_a_pattern_has_one if {
	_scan(_spec("must-match", ["b.example"], ["https://a.example/m2"]), [_used]) == f.failed(
		"/a/1",
		[{"item": "http://a.example/m2/", "message": "The repository http://a.example/m2/ is not allowed"}],
		{"uris": ["http://a.example/m2/"]},
	)
}

test_denied if {
	_scan(_spec("none-match", ["b.example"], []), [_used]) == f.failed(
		"/a/1",
		[{"item": "https://b.example", "message": "The repository https://b.example is denied"}],
		{"uris": ["https://b.example"]},
	)
}

test_absent if _scan(_spec("none-match", [], []), []) == f.absent

test_malformed if _scan(_spec("none-match", [], []), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_spec("none-match", [], []), [f.unsigned(_used)]) == f.untrusted
