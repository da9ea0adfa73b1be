package provgate.lib.sbom_test

import data.provgate.fixtures.sbom_test as made
import data.provgate.lib.sbom

_packages := [made.npm("a", "1"), made.development(made.npm("jest", "1"))]

test_libraries_and_other_components_without_a_purl_count if {
	facts := {"unidentified": [made.nameless("codec")], "otherComponents": [made.nameless("firmware")]}
	document := made.of(_packages, {"facts": facts})
	sbom.nameless == [made.nameless("codec"), made.nameless("firmware")] with input.attestation as document
	sbom.total == 4 with input.attestation as document
}

test_an_item_is_the_purl_as_written_or_else_the_name if {
	sbom.item({"name": "a", "purl": "pkg:npm/a@%zz"}) == "pkg:npm/a@%zz"
	sbom.item({"name": "a"}) == "a"
}

test_only_skip_scopes_leaves_a_package_out if {
	document := made.of(_packages, {})
	sbom.skipped == set() with input as {"attestation": document, "spec": {}}
	sbom.skipped == {"pkg:npm/jest@1"} with input as {"attestation": document, "spec": made.skipping({})}
}

_total(changes) := total if {
	total := sbom.total with input.attestation as made.of(_packages, changes)
}

test_the_root_counts_only_when_it_is_plainly_another_package if {
	_total(made.rooted(made.npm("lib", "1"), "other-package")) == 3
	every describes in ["artifact", "package", "other-digest"] {
		_total(made.rooted(made.npm("shop", "2.1.0"), describes)) == 2
	}
}

test_a_root_that_is_also_a_package_counts_once if _total(made.rooted(_packages[0], "other-package")) == 2

test_another_image_without_a_purl_is_no_package if _total({"reach": {"describes": "other-package"}}) == 2
