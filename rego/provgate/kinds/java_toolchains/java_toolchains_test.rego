package provgate.kinds.java_toolchains_test

import data.provgate.fixtures_test as f

_scan(spec, attestations) := f.scan(f.check("java_toolchains", {}), spec, attestations)

_used := {"toolchains": [{"vendor": "Oracle Corporation", "version": "21"}, {"vendor": "Azul", "version": "8"}]}

_spec(versions) := {"strategy": "must-match", "entries": [
	{"vendor": f.exact(["oracle"]), "words": `\boracle\b`},
	{"vendor": f.wild("^az"), "words": `\baz\*`, "versions": f.exact(versions)},
]}

test_satisfied if _scan(_spec(["8"]), [f.with_facts(_used)]) == f.passed("/a/1", _used)

test_unsatisfied if {
	_scan(_spec(["17"]), [f.with_facts(_used)]) == f.failed(
		"/a/1",
		[{"item": "Azul 8", "message": "The Java toolchain Azul 8 is not allowed"}], _used,
	)
}

test_absent if _scan(_spec(["8"]), []) == f.absent

test_malformed if _scan(_spec(["8"]), [f.broken]) == f.malformed("/a/1")

test_untrusted if _scan(_spec(["8"]), [f.unsigned(f.with_facts(_used))]) == f.untrusted
