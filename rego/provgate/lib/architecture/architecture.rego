# METADATA
# description: Processors, as images and distributions name them.
package provgate.lib.architecture

# METADATA
# description: An image's name for what a distribution may spell otherwise.
plain(word) := object.get(_spellings, word, word)

_spellings := {
	"x86_64": "amd64", "aarch64": "arm64", "armhf": "arm", "armel": "arm", "armv7": "arm",
	"i386": "386", "i686": "386", "x86": "386", "ppc64el": "ppc64le",
}

# METADATA
# description: That of a platform such as linux/arm64/v8, or of an architecture alone.
of(platform) := plain(parts[min({1, count(parts) - 1})]) if parts := split(split(platform, "@")[0], "/")
