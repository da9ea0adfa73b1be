# METADATA
# description: What the kinds share about the components of input.attestation.
package provgate.lib.sbom

# METADATA
# description: The components that have no usable purl.
nameless := array.concat(
	input.attestation.facts.unidentified,
	object.get(input.attestation.facts, "otherComponents", []),
)

# METADATA
# description: The name under which violations list one of those.
item(entry) := object.get(entry, "purl", entry.name)

# METADATA
# description: Whether the policy's skipScopes leaves a component or a finding out.
is_skipped(thing) if thing.scope in input.spec.skipScopes

# METADATA
# description: The purls of the packages that it leaves out.
skipped := {id |
	input.spec.skipScopes
	some id, dependency in input.attestation.facts.packages
	is_skipped(dependency)
}

# METADATA
# description: The root, if it is plainly not the artifact and so is judged as any package is.
foreign_roots := [input.attestation.root |
	input.attestation.reach.describes == "other-package"
	not input.attestation.facts.packages[input.attestation.root.purl]
]

# METADATA
# description: How many components there are to judge.
total := (count(input.attestation.facts.packages) + count(nameless)) + count(foreign_roots)
