# Whether a VEX statement's product is the artifact, or the package of a finding.
package provgate.kinds.vulnerabilities

import data.provgate.lib.repository

# Why the product is neither, or the empty text.
_product_objection(statement, entry) := "" if {
	statement.subcomponents == []
	_names(statement.product, entry)
	not _is_in_the_artifact(entry)
} else := "" if {
	_names_nothing(statement)

	# Such a statement can take a clearance back, but cannot give one.
	not statement.status in _clearing
} else := misfit if {
	misfit := _misfit(statement)
	misfit != ""
} else := "" if {
	statement.subcomponents == []
} else := "" if {
	some subcomponent in statement.subcomponents
	_names(subcomponent, entry)
} else := sprintf("its subcomponents do not include %s", [entry["package"]])

_names(identity, thing) if {
	identity.key != ""
	identity.key == thing.key
	_fits_version(identity, thing)
}

_fits_version(identity, _) if identity.version == ""

_fits_version(identity, thing) if _with_epoch(identity) == _with_epoch(thing)

# A purl may leave its epoch out.
_fits_version(identity, thing) if {
	identity.version == thing.version
	"" in {object.get(identity, "epoch", ""), object.get(thing, "epoch", "")}
}

_with_epoch(identity) := concat(":", [identity.epoch, identity.version]) if {
	identity.epoch
} else := identity.version

# A name alone is not enough for such a finding: the product may be another build.
_is_in_the_artifact(entry) if {
	entry.key == input.artifact.key
	entry.version in ({"", trim_prefix(input.artifact.version, "v")} | _artifact_digests)
}

_names_nothing(statement) if {
	statement.product.key == ""
	statement.digests == []
	not statement.ofRoot
	not statement.tag
}

_artifact_digests contains concat(":", [algorithm, value]) if some algorithm, value in input.artifact.digest

_artifact_digests contains input.platform.digest if input.platform.digest != ""

# Why the product is not the artifact, or the empty text. A digest of the same algorithm settles
# it, whatever the name says.
_misfit(statement) := "" if {
	some digest in statement.digests
	digest in _artifact_digests
} else := "it is about another digest" if {
	some digest in statement.digests
	_tells_apart(statement, digest)
} else := "it names no product" if {
	not statement.productName
	not statement.ofRoot
} else := sprintf("it is about %s, which is neither this artifact nor the affected package", [name]) if {
	not _has_artifacts_name(statement)
	name := statement.productName
} else := sprintf("it is about the version %s", [statement.product.version]) if {
	not statement.product.version in {"", trim_prefix(input.artifact.version, "v")}
	not _may_retract_blindly(statement, input.artifact.version in _artifact_digests)
} else := sprintf("it is about the tag %s", [statement.tag]) if {
	statement.tag != input.artifact.version
	not _may_retract_blindly(statement, input.artifact.version in _artifact_digests)
} else := sprintf("it is about the repository %s, which the scan does not name", [statement.repository]) if {
	statement.repository
	not repository.location(statement.repository) in repository.locations
	not _may_retract_blindly(statement, input.artifact.repositories == [])
} else := ""

# Where the scan does not say, a statement may be about the artifact. That is enough to take a clearance back.
_may_retract_blindly(statement, true) if not statement.status in _clearing

_tells_apart(_, digest) if input.artifact.digest[split(digest, ":")[0]]

_tells_apart(statement, _) if statement.image

_has_artifacts_name(statement) if statement.product.key == input.artifact.key

_has_artifacts_name(statement) if {
	statement.ofRoot
	name := lower(input.artifact.name)
	object.get(statement, "rootName", name) == name
}

_has_artifacts_name(statement) if {
	repository.is_image
	statement.image == lower(input.artifact.name)
}
