package provgate.evidence_test

import data.provgate.evidence
import data.provgate.fixtures.deny_test as deny
import data.provgate.fixtures_test as f

_wants(changes) := object.union({"types": f.exact(["urn:t"])}, changes)

_documents := {"attestations": [
	f.attestation({"roles": ["sbom"]}),
	f.attestation({"roles": ["sbom", "report"]}),
	f.attestation({"roles": ["report"]}),
	f.attestation({"roles": ["vex"]}),
	f.attestation({}),
	f.attestation({"predicateType": "urn:u", "canonicalType": "urn:u"}),
]}

test_a_role_leaves_out_only_the_cyclonedx_documents_that_lack_it if {
	evidence.trusted(_wants({"role": "sbom"})) == {0, 1, 4} with input as _documents
	evidence.trusted(_wants({"role": "report"})) == {1, 2, 4} with input as _documents
	evidence.trusted(_wants({"role": "sbom or report"})) == {0, 1, 2, 4} with input as _documents
	evidence.trusted(_wants({})) == {0, 1, 2, 3, 4} with input as _documents
}

test_a_needed_role_lets_every_document_count_once_one_has_it if {
	evidence.trusted(_wants({"needsRole": "sbom"})) == {0, 1, 2, 3, 4} with input as _documents
	without := {"attestations": [f.attestation({"roles": ["report"]}), f.unsigned(f.attestation({"roles": ["sbom"]}))]}
	evidence.trusted(_wants({"needsRole": "sbom"})) == set() with input as without
}

test_an_untrusted_document_is_listed_only_if_it_has_the_role if {
	unsigned := {"attestations": [f.unsigned(f.attestation({"roles": ["sbom"]}))]}
	listed := [{"attestationUri": "/a/1", "reason": "it is not signed"}]
	evidence.ignored(_wants({"role": "sbom"})) == listed with input as unsigned
	evidence.ignored(_wants({"role": "report"})) == [] with input as unsigned
}

test_only_trusted_signers_count_as_signers if {
	signed := {"attestations": [f.attestation({"signers": ["ci", "self"]}), f.unsigned(f.attestation({}))]}
	evidence.signers(_wants({"signedBy": ["ci"]}), 0) == {"ci"} with input as signed
	evidence.signers(_wants({}), 0) == {"ci", "self"} with input as signed
	evidence.signers(_wants({"signedBy": ["anyone"]}), 1) == {"anyone"} with input as signed
}

test_an_empty_list_of_signers_trusts_nobody if {
	wants := {"types": f.exact(["urn:t"]), "signedBy": []}
	row := deny.scan({"wants": wants}, [deny.uses("/a/1", [], {})]).rows[0]
	row.details.reason == "The evidence is not trusted: the policy's signedBy is empty."
}

test_provenance_inside_an_image_is_trusted_only_by_name if {
	type := "https://slsa.dev/provenance/v1"
	embedded := f.attestation({"signers": ["image:embedded"]})
	document := {"attestations": [embedded, object.union(embedded, {"canonicalType": type})]}
	wants := {"types": f.exact(["urn:t"])}
	evidence.trusted(wants) == {0} with input as document
	contains(evidence.ignored(wants)[0].reason, "only where signedBy names image:embedded") with input as document
	evidence.trusted(object.union(wants, {"embedded": true})) == {0, 1} with input as document
	evidence.trusted(object.union(wants, {"signedBy": ["image:embedded"]})) == {0, 1} with input as document
}
