package provgate.kinds.vulnerabilities

finding := {
	"violations": (_vulnerable | _gaps),
	"details": object.union(_details, {
		"unchecked": array.slice(sort(_unchecked), 0, 1000),
		"uncheckedCount": count(_unchecked),
	}),
	"origin": [_insights.uri, _insights.sourcedFrom],
} if {
	input.spec.lookup
	_insights.facts.findings
	every attestation in input.attestations {
		attestation.facts.packages
	}
}

_insights := input.related.insights[0]

_packages := union({object.keys(attestation.facts.packages) | some attestation in input.attestations})

# The look-up may cover more than this policy trusts, for another policy of the gate.
_findings := [entry | some entry in _insights.facts.findings; entry["package"] in _packages] if input.spec.lookup

_checked := _packages & {id | some id in _insights.facts.checked}

_unchecked := (_packages - _checked) | {object.get(entry, "purl", entry.name) |
	some attestation in input.attestations
	some entry in attestation.facts.unidentified
}

_gaps contains {"message": sprintf("%s was left out of the look-up.", [id])} if {
	some id in ((_packages - _checked) - {id | some id in _insights.facts.unchecked})
}

_gaps contains {"message": "None of the packages could be looked up: each lacks a version or a known ecosystem."} if {
	count(_unchecked) > 0
	count(_checked) == 0
}
