# METADATA
# description: Where the scan says that the artifact is, in one spelling.
package provgate.lib.repository

# METADATA
# description: Whether the artifact is a container image.
is_image if input.artifact.type in {"oci", "docker"}

# METADATA
# scope: document
# description: The artifact's repositories, as `location` spells them.
locations contains location(url) if some url in input.artifact.repositories

# A docker purl holds part of its repository, and means Docker Hub unless it says otherwise.
locations contains location(concat("/", [registry, path])) if {
	input.artifact.type == "docker"
	path := trim_prefix(concat("/", [input.artifact.namespace, input.artifact.name]), "/")
	some registry in _registries
}

default _registries := ["docker.io"]

_registries := input.artifact.repositories if input.artifact.repositories != []

# METADATA
# description: An image's repository is written with or without the image's name, and Docker Hub in several ways.
location(url) := regex.replace(full, `^(?:index\.|registry-1\.)?docker\.io/(?:library/)?`, "docker.io/") if {
	is_image
	name := concat("", ["/", lower(input.artifact.name)])
	full := concat("", [trim_suffix(lower(url), name), name])
} else := url
