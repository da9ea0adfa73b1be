package provgate.replacing_test

import data.provgate.fixtures.sbom_test as sbom
import data.provgate.fixtures_test as f
import data.provgate.replacing

# The attestations are in the order of their times. `why` holds the obstacle of each kept one that has any.
_outcome(role, attestations, together) := outcome if {
	timed := [object.union(attestation, {"uri": place, "fingerprint": place, "time": place}) |
		some i, attestation in attestations
		place := sprintf("/a/%d", [i])
	]
	outcome := {
		"rows": {j: replacing.replaced_by(0, j) | some j in replacing.kept(0)},
		"why": {i: replacing.obstacle(0, i).why | some i in replacing.kept(0)},
	} with data.provgate.gate as {"checks": [f.check("any", {"wants": {"role": role}})]}
		with input as {"artifact": f.artifact, "attestations": timed, "together": together}
}

_replaces := {"rows": {1: {0}}, "why": {}}

_both_stay(why) := {"rows": {0: set(), 1: set()}, "why": {0: why}}

_report(changes) := f.attestation(object.union(
	{
		"source": "trivy .", "document": {"kind": "Trivy report", "date": "2027-01-09"},
		"reach": {
			"describes": "unnamed", "sbom": false, "root": "",
			"platform": "", "targets": ["go.mod"], "excluded": [],
		},
	},
	changes,
))

_reports(earlier, later) := _outcome("report", [_report(earlier), _report(later)], [])

_sboms(earlier, later) := _outcome("sbom", [sbom.of([], earlier), sbom.of([], later)], [])

_reaching(field, value) := {"reach": {field: value}}

_root(name, version, describes) := sbom.rooted(sbom.npm(name, version), describes)

_root_without_a_purl(name) := {"facts": {"root": {"purl": "", "name": name, "version": ""}}, "reach": {"root": name}}

test_a_true_rescan_replaces if {
	_reports({}, {}) == _replaces
	_sboms(_root("lib", "1", "other-package"), _root("lib", "1", "other-package")) == _replaces
}

test_another_source_or_type_is_no_rival if {
	_reports({}, {"source": "grype ."}) == {"rows": {0: set(), 1: set()}, "why": {}}
	_reports({}, {"canonicalType": "urn:u"}) == {"rows": {0: set(), 1: set()}, "why": {}}
}

test_untrusted_evidence_replaces_nothing if {
	_reports({}, {"signers": [], "unverified": "it is not signed"}) == {"rows": {0: set()}, "why": {}}
}

test_documents_of_one_request_never_replace_each_other if {
	_outcome("report", [_report({}), _report({})], [["/a/0", "/a/1"]]) == _both_stay("the two were sent in one request")
}

test_documents_of_different_requests_do if {
	_outcome("report", [_report({}), _report({})], [["/a/0", "x"], ["/a/1", "x"]]) == _replaces
}

test_a_later_request_replaces_all_of_an_earlier_one if {
	reports := [_report({}), _report({}), _report({})]
	_outcome("report", reports, [["/a/0", "/a/1"]]) == {"rows": {2: {0, 1}}, "why": {}}
}

test_another_signer_does_not_replace if _reports({}, {"signers": ["ci"]}) == _both_stay("it is from another signer")

test_every_signer_must_replace if {
	both := {"signers": ["ci", "self"]}
	_reports(both, {}) == _both_stay("it is not from all of the same signers")
	_outcome("report", [_report(both), _report({}), _report({"signers": ["ci"]})], []).rows == {1: set(), 2: {0}}
}

test_a_report_must_cover_all_the_targets if {
	two := _reaching("targets", ["go.mod", "web/yarn.lock"])
	_reports({}, two) == _replaces
	_reports(two, {}) == _both_stay("it does not cover web/yarn.lock")
}

test_a_report_must_not_skip_more if {
	skipping := _reaching("excluded", ["./vendor"])
	_reports(skipping, {}) == _replaces
	_reports(skipping, skipping) == _replaces
	_reports({}, skipping) == _both_stay("it was told to skip ./vendor")
}

test_a_report_must_be_for_the_same_platform if {
	amd := _reaching("platform", "linux/amd64")
	_reports(amd, amd) == _replaces
	_reports(amd, _reaching("platform", "linux/arm64")) == _both_stay("it is for another platform")
	_reports(amd, {}) == _both_stay("it is for another platform")
}

test_a_run_for_something_else_does_not_replace_a_scan if {
	licences := {"document": {"doubt": "it has only license results"}}
	_reports({}, licences) == _both_stay("it has only license results, and so may not be a scan for vulnerabilities")
	_reports(licences, licences) == _replaces
	_reports(licences, {}) == _replaces
}

test_a_report_about_something_else_does_not_replace_the_artifacts if {
	every describes in ["other-digest", "other-package"] {
		_reports({}, _reaching("describes", describes)) == _both_stay("it names another package or digest")
		_reports(_reaching("describes", describes), {}) == _replaces
	}
}

test_what_cannot_be_read_can_be_replaced_but_replaces_nothing if {
	_outcome("sbom", [f.broken, sbom.of([], {})], []) == _replaces
	_outcome("sbom", [sbom.of([], {}), f.broken], []) == _both_stay("it cannot be read")
}

test_an_sbom_does_not_replace_one_with_another_root if {
	_sboms(_root("lib", "1", "other-package"), _root("cli", "1", "other-package")) == _both_stay("it has another root")
	_sboms(_root("shop", "2.1.0", "package"), _root("shop", "1.0.0", "package")) == _both_stay("it has another root")
	_sboms(_root_without_a_purl("backend"), _root_without_a_purl("frontend")) == _both_stay("it has another root")
}

test_an_sbom_without_a_root_does_not_replace_one_with_a_root if {
	_sboms(_root("shop", "2.1.0", "package"), {}) == _both_stay("it has another root")
}

test_a_folders_sbom_does_not_replace_one_that_names_the_artifact if {
	_sboms(_root("shop", "2.1.0", "package"), _root_without_a_purl("os")) == _both_stay("it has another root")
}

test_a_report_of_another_image_replaces_only_if_that_is_the_artifact if {
	earlier := _reaching("image", "sha256:1")
	_reports(earlier, _reaching("image", "sha256:2")) == _both_stay("it is of another image")
	_reports(earlier, {"reach": {"image": "sha256:2", "describes": "artifact"}}) == _replaces
}

_of_the_index(image) := {"reach": {"image": image, "describes": "artifact"}}

test_two_images_under_the_artifacts_digest_are_two_platforms if {
	_reports(_of_the_index("sha256:1"), _of_the_index("sha256:2")) == _both_stay("it is of another image")
	_reports(_of_the_index("sha256:1"), _of_the_index("sha256:abc")) == _replaces
	_reports(_of_the_index("sha256:abc"), _of_the_index("sha256:2")) == _replaces
}

test_a_report_of_the_same_image_may_name_another_digest if {
	_reports(_of_the_index("sha256:1"), {"reach": {"image": "sha256:1", "describes": "other-digest"}}) == _replaces
}

test_a_report_must_share_an_architecture_if_both_show_some if {
	two := _reaching("architectures", ["amd64", "i386"])
	_reports(two, _reaching("architectures", ["arm64"])) == _both_stay("it is for another platform")
	_reports(two, _reaching("architectures", ["amd64"])) == _replaces
	_reports(two, {}) == _replaces
	_reports({}, two) == _replaces
}

test_findings_in_an_sbom_stay_until_their_package_is_scanned_again if {
	listing := {"reach": {"sbom": true}, "facts": {"packages": {"pkg:npm/a@1": {}}}}
	earlier := object.union(listing, {"facts": {"findings": [{"package": "pkg:npm/a@1"}]}})
	_reports(earlier, _reaching("sbom", true)) == _both_stay("it does not cover pkg:npm/a@1")
	_reports(earlier, listing) == _replaces
}

test_another_projects_sbom_does_not_replace_the_artifacts if {
	outcome := _sboms(_root("shop", "2.1.0", "package"), _root("lib", "1", "other-package"))
	outcome == _both_stay("it names another package or digest")
}

test_an_sbom_whose_root_is_the_artifact_replaces_any if {
	every later in [
		_root("renamed", "7", "artifact"),
		_root("shop", "2.1.0", "package"),
		_root("shop", "v2.1.0", "package"),
		_root_without_a_purl("."),
	] {
		_sboms(_root("lib", "1", "other-package"), later) == _replaces
	}
}

test_an_sbom_stays_only_for_a_platform_that_plainly_differs if {
	amd := _reaching("platform", "amd64")
	_sboms(amd, _reaching("platform", "arm64")) == _both_stay("it is for another platform")
	_sboms(amd, {}) == _replaces
	_sboms({}, amd) == _replaces
}

test_an_sbom_need_not_cover_the_findings_of_the_one_it_replaces if {
	_sboms(_reaching("targets", ["pkg:npm", "report", "sbom"]), {}) == _replaces
}

test_each_replaced_report_is_listed_under_the_one_that_covers_it if {
	web := _report(_reaching("targets", ["web/yarn.lock"]))
	_outcome("report", [_report({}), web, _report({}), web], []).rows == {2: {0}, 3: {1}}
}

test_a_replaced_report_is_listed_even_when_its_successor_is_replaced if {
	reports := [_report({}), _report({}), _report({})]
	_outcome("report", reports, [["/a/0", "/a/2"]]).rows == {2: {0, 1}}
}

test_a_report_with_findings_only_in_other_files_does_not_replace if {
	web := _reaching("seen", ["web/package-lock.json"])
	_reports(web, web) == _replaces
	_reports(web, {}) == _replaces
	_reports(web, _reaching("seen", ["api/go.mod"])) == _both_stay("its findings are all in other files")
}

test_nothing_inside_an_image_replaces_anything_there if {
	embedded := {"signers": ["image:embedded"]}
	_sboms(embedded, embedded) == _both_stay("both are inside the image")
}

test_a_result_that_came_back_is_not_replaced_by_what_came_between if {
	_reports({"repeatedAt": "/a/2"}, {}) == {"rows": {0: set(), 1: set()}, "why": {}}
	_reports({"repeatedAt": "/a/0+"}, {}) == _replaces
}
