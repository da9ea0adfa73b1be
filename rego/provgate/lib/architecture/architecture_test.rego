package provgate.lib.architecture_test

import data.provgate.lib.architecture

test_every_spelling_of_a_platform_gives_one_word if {
	every platform in ["linux/arm64", "linux/arm64/v8", "linux/arm64@sha256:1", "aarch64", "arm64"] {
		architecture.of(platform) == "arm64"
	}
}

test_what_may_be_one_platform if {
	architecture.may_be_same("x86_64", "linux/amd64/v2", "apk")
	architecture.may_be_same("arm", "linux/arm/v6", "oci")
	architecture.may_be_same("armhf", "linux/arm/v6@sha256:1", "apk")
	architecture.may_be_same("armhf", "linux/arm/v7", "deb")
	architecture.may_be_same("linux/arm64", "linux/arm64/v8", "docker")
	architecture.may_be_same("linux/any", "linux/arm64/v8", "oci")
}

test_what_is_another_platform if {
	not architecture.may_be_same("aarch64", "linux/amd64", "apk")
	not architecture.may_be_same("armhf", "linux/arm/v7", "apk")
	not architecture.may_be_same("armv7", "armhf", "apk")
	not architecture.may_be_same("armv6", "linux/arm/v7", "oci")
	not architecture.may_be_same("armel", "armhf", "deb")
	not architecture.may_be_same("linux/arm/v6", "linux/arm/v7", "docker")
	not architecture.may_be_same("windows/amd64", "linux/amd64", "docker")
	not architecture.may_be_same("windows/any", "linux/amd64", "oci")
}
