package provgate.lib.architecture_test

import data.provgate.lib.architecture

test_every_spelling_of_a_platform_gives_one_word if {
	every platform in ["linux/arm64", "linux/arm64/v8", "linux/arm64@sha256:1", "aarch64", "arm64"] {
		architecture.of(platform) == "arm64"
	}
}
