package provgate.kinds.vulnerabilities_test

import data.provgate.fixtures_test as f

_scanning(artifact, report, statements) := f.scan_with(
	f.check("vulnerabilities", {"related": _related}), {"failOn": "high"},
	{"artifact": object.union(f.artifact, artifact), "attestations": [report, _vex("security", statements)]},
)

_for(artifact, statements) := _scanning(artifact, _report({}), statements)

_neither(name) := _not_applied([sprintf(
	"it is about %s, which is neither this artifact nor the affected package",
	[name],
)])

_elsewhere(repository) := _not_applied([sprintf(
	"it is about the repository %s, which the scan does not name",
	[repository],
)])

test_another_product_does_not_clear if {
	_for({}, [{"product": {"key": "npm/other"}, "productName": "pkg:npm/other"}]) == _neither("pkg:npm/other")
	_for({}, [{"product": {"key": "npm/a", "version": "2"}, "productName": "pkg:npm/a@2"}]) == _neither("pkg:npm/a@2")
	_for({}, [{"product": {"version": "2.0.0"}}]) == _not_applied(["it is about the version 2.0.0"])
	_for({}, [{"digests": ["sha256:def"]}]) == _not_applied(["it is about another digest"])
}

test_another_subcomponent_does_not_clear if {
	every subcomponent in [{"key": "npm/b", "version": ""}, {"key": "npm/a", "version": "2"}] {
		_for({}, [{"subcomponents": [subcomponent]}]) == _not_applied(["its subcomponents do not include pkg:npm/a@1"])
	}
}

test_a_statement_without_a_product_does_not_clear if {
	statement := object.remove(object.union(_statement, {"product": {"key": "", "version": ""}}), ["productName"])
	document := object.union(_vex("security", []), {"facts": {"vex": [statement]}})
	_with_vex([document]) == _not_applied(["it names no product"])
}

test_a_digest_of_another_algorithm_leaves_it_to_the_name if _for({}, [{"digests": ["sha1:def"]}]) == _cleared

test_a_leading_v_is_no_other_version if _for({"version": "v2.1.0"}, [{}]) == _cleared

test_a_root_without_a_purl_is_the_artifact_in_its_version if {
	_for({}, [{"product": {"key": ""}, "ofRoot": true}]) == _cleared
	_for({}, [{"product": {"key": "", "version": "1.0"}, "ofRoot": true}]) == _not_applied(["it is about the version 1.0"])
}

test_a_packages_repository_must_be_the_artifacts if {
	statements := [{"repository": "npm.example.org"}]
	_for({"repositories": ["npm.example.org"]}, statements) == _cleared
	_for({"repositories": ["registry.npmjs.org"]}, statements) == _elsewhere("npm.example.org")
	_for({}, statements) == _elsewhere("npm.example.org")
}

test_a_finding_in_the_artifact_itself_is_not_cleared_for_another_build if {
	report := _report({"package": "pkg:npm/shop@2.1.0", "key": "npm/shop", "version": "2.1.0"})
	_scanning({}, report, [{}]) == _cleared
	every statement in [{"digests": ["sha256:def"]}, {"repository": "npm.example.org"}] {
		f.items(_scanning({}, report, [statement])) == ["GHSA-a"]
	}
}

test_another_release_of_the_artifact_is_a_package_like_any if {
	report := _report({"package": "pkg:npm/shop@1.0.0", "key": "npm/shop", "version": "1.0.0"})
	_scanning({}, report, [{"product": {"version": "1.0.0"}}]) == _cleared
}

_oci(changes) := object.union({"type": "oci", "key": "oci/shop", "repositories": ["r.example.org/team"]}, changes)

_reference(changes) := object.union(
	{"product": {"key": "", "version": ""}, "productName": "shop", "image": "shop"},
	changes,
)

test_the_artifacts_digest_outweighs_name_tag_and_repository if {
	statement := _reference({"image": "other", "tag": "1.0", "repository": "x.example.org", "digests": ["sha256:abc"]})
	_for(_oci({}), [statement]) == _cleared
}

test_any_other_digest_is_another_image if {
	_for(_oci({}), [_reference({"digests": ["sha512:def"]})]) == _not_applied(["it is about another digest"])
}

test_an_image_reference_names_only_an_image_of_that_name if {
	_for(_oci({}), [_reference({})]) == _cleared
	_for(_oci({}), [_reference({"productName": "other", "image": "other"})]) == _neither("other")
	_for({}, [_reference({})]) == _neither("shop")
}

test_a_tag_must_be_the_artifacts if {
	_for(_oci({}), [_reference({"tag": "2.1.0"})]) == _cleared
	_for(_oci({}), [_reference({"tag": "1.0"})]) == _not_applied(["it is about the tag 1.0"])
	_for(_oci({"version": "sha256:abc"}), [_reference({"tag": "1.0"})]) == _not_applied(["it is about the tag 1.0"])
}

test_an_images_repository_may_be_written_with_or_without_its_name if {
	every given in ["r.example.org/team", "r.example.org/team/shop"] {
		_for(_oci({}), [_reference({"repository": given})]) == _cleared
		_for(_oci({"repositories": [given]}), [_reference({"repository": "r.example.org/team/shop"})]) == _cleared
	}
	_for(_oci({}), [_reference({"repository": "r.example.org/other/shop"})]) == _elsewhere("r.example.org/other/shop")
}

_docker(namespace, repositories) := {
	"type": "docker", "namespace": namespace,
	"key": replace(sprintf("docker/%s/shop", [namespace]), "//", "/"), "repositories": repositories,
}

test_a_docker_purl_means_docker_hub_in_any_spelling if {
	every namespace, repository in {
		"team": "docker.io/team/shop",
		"shop": "docker.io/shop/shop",
		"library": "registry-1.docker.io/shop",
		"": "index.docker.io/library/shop",
	} {
		_for(_docker(namespace, []), [_reference({"repository": repository})]) == _cleared
	}
	_for(_docker("team", []), [_reference({"repository": "docker.io/other/shop"})]) == _elsewhere("docker.io/other/shop")
}

test_a_docker_purl_in_another_registry_is_not_docker_hubs if {
	artifact := _docker("team", ["ghcr.io"])
	_for(artifact, [_reference({"repository": "ghcr.io/team/shop"})]) == _cleared
	_for(artifact, [_reference({"repository": "docker.io/team/shop"})]) == _elsewhere("docker.io/team/shop")
}

_retracting(artifact, changes) := _for(_oci(artifact), [
	_reference({"digests": ["sha256:abc"]}),
	_reference(object.union(changes, {"status": "affected", "time": "2027-01-02"})),
])

test_a_retraction_counts_where_the_scan_cannot_rule_it_out if {
	_retracting({"version": "sha256:abc"}, {"tag": "1.0"}) == _contradicted
	_retracting({"version": "sha256:abc"}, {"product": {"key": "oci/shop", "version": "1.0"}}) == _contradicted
	_retracting({"repositories": []}, {"tag": "2.1.0", "repository": "x.example.org/shop"}) == _contradicted
}

test_a_retraction_for_another_tag_or_repository_does_not if {
	_retracting({}, {"tag": "1.0"}) == _cleared
	_retracting({}, {"tag": "2.1.0", "repository": "x.example.org/shop"}) == _cleared
}

test_an_epoch_may_be_spelt_either_way_or_left_out_as_the_version_may if {
	report := _report({"epoch": "1"})
	every fitting in [{"version": ""}, {"version": "1:1"}, {"version": "1", "epoch": "1"}, {"version": "1"}] {
		_scanning({}, report, [{"subcomponents": [object.union({"key": "npm/a"}, fitting)]}]) == _cleared
	}
	every other in [{"version": "2:1"}, {"version": "1", "epoch": "2"}] {
		f.items(_scanning({}, report, [{"subcomponents": [object.union({"key": "npm/a"}, other)]}])) == ["GHSA-a"]
	}
}
