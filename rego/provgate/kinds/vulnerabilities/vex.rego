package provgate.kinds.vulnerabilities

# The latest statement about a finding decides. A tie clears it only if all of them do.
_cleared contains entry if {
	count(_statements) > 0
	some entry in _severe
	relevant := {[at, statement.status] |
		some name in array.concat([entry.id], entry.aliases)
		some [at, statement] in _statements[upper(name)]
		_is_about(statement, entry)
	}
	count(relevant) > 0
	every status in {pair[1] | some pair in relevant; pair[0] == max(relevant)[0]} {
		status in {"not_affected", "fixed"}
	}
}

# A statement cannot date itself later than its attestation, and so outlast a retraction.
_statements[name] contains [at, statement] if {
	some attestation in input.related.vex
	some statement in attestation.facts.vex
	at := min({statement.time, attestation.time} - {""})
	some name in statement.vulnerabilities
}

_is_about(statement, _) if {
	_is_artifact(statement)
	statement.subcomponents == []
}

_is_about(statement, entry) if {
	_is_artifact(statement)
	some subcomponent in statement.subcomponents
	_names(subcomponent, entry)
}

_is_about(statement, entry) if {
	statement.subcomponents == []
	_names(statement.product, entry)
}

# A statement that names no product can take a clearance back, but cannot give one.
_is_about(statement, _) if {
	statement.product.key == ""
	statement.digests == []
	not statement.status in {"not_affected", "fixed"}
}

_names(identity, thing) if {
	identity.key != ""
	identity.key == thing.key
	identity.version in {"", thing.version}
}

_artifact_digests := {concat(":", [algorithm, value]) | some algorithm, value in input.artifact.digest}

# A digest of the same algorithm settles it, whatever the name says.
_is_artifact(statement) if {
	some digest in statement.digests
	digest in _artifact_digests
}

_is_artifact(statement) if {
	not _has_comparable_digest(statement)
	some version in (_artifact_digests | {trim_prefix(input.artifact.version, "v")})
	_names(statement.product, {"key": input.artifact.key, "version": version})
}

_has_comparable_digest(statement) if {
	some digest in statement.digests
	input.artifact.digest[split(digest, ":")[0]]
}
