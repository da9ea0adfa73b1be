package provgate.kinds.vulnerabilities_test

import data.provgate.fixtures_test as f

_on(platform, statements) := _scanning({}, object.union(_report({}), {"reach": {"platform": platform}}), statements)

test_another_architecture_does_not_clear if {
	amd := {"key": "npm/a", "version": "1", "arch": "x86_64"}
	arm := object.union(amd, {"arch": "aarch64"})
	other := _not_applied(["it is about the architecture x86_64"])
	_on("linux/arm64", [{"product": amd}]) == other
	_on("linux/arm64", [{"subcomponents": [amd]}]) == other
	_on("linux/arm64", [{"subcomponents": [amd, arm]}]) == _cleared
	_on("linux/amd64", [{"product": amd}]) == _cleared
	_on("", [{"product": amd}]) == _cleared
	_on("linux/arm64", [{}, {"product": amd, "status": "affected"}]) == _contradicted
}

test_the_platform_that_is_judged_decides_the_architecture if {
	platform := {"name": "linux/arm64", "digest": "sha256:1"}
	found := _for({}, [{"product": {"arch": "amd64"}}]) with data.provgate.evidence.platform as platform
	found == _not_applied(["it is about the architecture amd64"])
}

test_a_reports_packages_decide_the_architecture_where_it_states_none if {
	report := object.union(_report({}), {"reach": {"platform": "", "architectures": ["amd64", "i386"]}})
	_scanning({}, report, [{"product": {"arch": "i386"}}]) == _cleared
	_scanning({}, report, [{}]) == _cleared
	_scanning({}, report, [{"product": {"arch": "arm64"}}]) == _not_applied(["it is about the architecture arm64"])
}

_built_for(arch) := {"product": {"key": "npm/a", "version": "1", "arch": arch}}

_finding_in(arch, reach, statements) := _scanning({}, report, statements) if {
	report := object.union(_report({"arch": arch}), {"reach": reach})
}

_not_for(arch) := _not_applied([sprintf("it is about the architecture %s", [arch])])

test_a_packages_own_architecture_comes_before_its_images if {
	_finding_in("i386", {"platform": "linux/amd64"}, [_built_for("i386")]) == _cleared
	_finding_in("i386", {"platform": "linux/amd64"}, [_built_for("amd64")]) == _not_for("amd64")
	_finding_in("i386", {"platform": "linux/amd64"}, [{"product": {"arch": "amd64"}}]) == _cleared
}

test_it_does_however_the_report_shows_the_judged_platform if {
	platform := {"name": "linux/amd64", "digest": "sha256:1"}
	every reach in [
		{"platform": "linux/amd64"},
		{"platform": "amd64 i386"},
		{"platform": "", "architectures": ["amd64"]},
	] {
		_finding_in("i386", reach, [_built_for("i386")]) == _cleared with data.provgate.evidence.platform as platform
	}
}

test_the_packages_of_a_report_that_stands_in_do_not if {
	platform := {"name": "linux/arm64", "digest": "sha256:1"}
	amd := {"platform": "linux/amd64"}
	_finding_in("amd64", amd, [_built_for("arm64")]) == _cleared with data.provgate.evidence.platform as platform
	_finding_in("amd64", amd, [_built_for("amd64")]) == _not_for("amd64") with data.provgate.evidence.platform as platform
}

test_a_reports_own_analysis_is_of_one_architecture if {
	every arch, status in {"i386": "satisfied", "amd64": "unsatisfied"} {
		report := object.union(_vex("security", [object.union(_built_for(arch), {"ownFinding": "pkg:npm/a@1"})]), {
			"uri": "/a/1", "predicateType": "urn:t", "reach": {"platform": ""},
			"facts": {"findings": [object.union(_entry, {"arch": "i386"})]},
		})
		f.statuses(_scan({"failOn": "high"}, [report])) == [["/a/1", status]]
	}
}
