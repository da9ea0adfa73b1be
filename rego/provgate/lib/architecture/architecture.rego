# METADATA
# description: Processors, as images and distributions name them.
package provgate.lib.architecture

# METADATA
# description: An image's name for what a distribution may spell otherwise.
plain(word) := object.get(_spellings, word, word)

_spellings := {
	"x86_64": "amd64", "aarch64": "arm64", "armhf": "arm", "armel": "arm",
	"armv5": "arm", "armv6": "arm", "armv7": "arm",
	"i386": "386", "i686": "386", "x86": "386", "ppc64el": "ppc64le",
}

# METADATA
# description: That of a platform such as linux/arm64/v8, or of an architecture alone.
of(platform) := plain(parts[min({1, count(parts) - 1})]) if parts := _parts(platform)

_parts(platform) := split(split(platform, "@")[0], "/")

# METADATA
# description: Whether nothing tells two platforms or architectures apart, as spelt for a package of one purl type.
may_be_same(a, b, type) if {
	count({of(a), of(b)} - {"any"}) < 2
	count({_system(a), _system(b)} - {""}) < 2
	count({_arm_variant(a, type), _arm_variant(b, type)} - {""}) < 2
}

_system(platform) := _parts(platform)[0] if {
	count(_parts(platform)) > 1
} else := ""

# Alpine's armhf is an older processor than Debian's.
_arm_variant(platform, type) := "v6" if {
	platform == "armhf"
	type == "apk"
} else := _parts(platform)[2] if {
	of(platform) == "arm"
} else := object.get({"armel": "v5", "armhf": "v7", "armv5": "v5", "armv6": "v6", "armv7": "v7"}, platform, "")
