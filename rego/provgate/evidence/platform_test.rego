package provgate.evidence_test

import data.provgate.evidence

test_a_document_shows_its_platform_in_many_spellings if {
	names := ["linux/amd64", "linux/arm64/v8", "linux/arm/v6", "linux/arm/v7@sha256:1"]
	stated := ["linux/amd64/v2", "x86_64", "linux/arm64", "aarch64", "linux/arm/v7", "armhf", "linux/s390x", ""]
	made_from := evidence.made_from with input as {
		"platforms": [{"name": name, "digest": ""} | some name in names],
		"attestations": [{"reach": {"platform": text}} | some text in stated],
	}
	made_from == {0: {names[0]}, 1: {names[0]}, 2: {names[1]}, 3: {names[1]}, 4: {names[3]}, 5: {names[2], names[3]}}
}

test_a_report_shows_its_platform_in_its_packages if {
	made_from := evidence.made_from with input as {
		"platforms": [{"name": name, "digest": ""} | some name in ["linux/amd64", "linux/arm64"]],
		"attestations": [{"reach": {"platform": "", "architectures": ["aarch64"]}}],
	}
	made_from == {0: {"linux/arm64"}}
}
