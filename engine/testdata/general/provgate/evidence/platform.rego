# Narrows the evidence to one of an image's platforms.
package provgate.evidence

import data.provgate.withdrawals

# METADATA
# description: The element of input.platforms that is being judged, which hides the evidence of the others.
default platform := {"name": "", "digest": ""}

# METADATA
# description: By position, which of the image's platforms an attestation is about, if not about all.
platforms_of[i] contains known.name if {
	some known in input.platforms
	some i, attestation in input.attestations
	known.name in attestation.platforms
}

_hidden := withdrawals.positions if {
	platform.name == ""
} else := withdrawals.positions | {i | some i, names in platforms_of; not platform.name in names}

# METADATA
# description: |
#   By position, the platforms that a document was plainly made from, wherever it is attested. A tool that is
#   pointed at an index reads only one.
made_from := {i: names |
	count(input.platforms) > 1
	some i, attestation in input.attestations
	names := _sources(attestation.reach)
	count(names) > 0
}

_sources(reach) := names if {
	names := {known.name | some known in input.platforms; known.digest in reach.digests}
	count(names) > 0
} else := {known.name |
	some known in input.platforms
	some stated in array.concat([reach.platform], object.get(reach, "architectures", []))
	_fits(split(known.name, "@")[0], stated)
}

_fits(name, stated) if startswith(concat("", [name, "/"]), concat("", [stated, "/"]))

_fits(name, stated) if startswith(stated, concat("", [name, "/"]))

# An SBOM shows only the architecture, as its distribution spells that.
_fits(name, stated) if split(name, "/")[1] == object.get(_architectures, stated, stated)

_architectures := {
	"x86_64": "amd64", "aarch64": "arm64", "armhf": "arm", "armel": "arm",
	"armv5": "arm", "armv6": "arm", "armv7": "arm",
	"i386": "386", "i686": "386", "x86": "386", "ppc64el": "ppc64le",
}

# One that is attested for a platform counts nowhere else, and so is never left out there.
_stand_ins := {i | some i, names in made_from; not platforms_of[i]; not platform.name in names}

# Another platform's document counts only where there is no other of its kind, so it can excuse none.
_without_needless_stand_ins(positions) := positions - {i |
	some i in (positions & _stand_ins)
	some j in (positions - _stand_ins)
	input.attestations[j].reach.sbom == input.attestations[i].reach.sbom
}
