package provgate.kinds.vulnerabilities

import data.provgate.lib.coverage
import data.provgate.lib.sbom

finding := coverage.enforced(
	object.union(_warnings, {
		"violations": (_vulnerable | _lapses),
		"details": object.union(_details, {
			"unchecked": array.slice(sort(_unchecked), 0, 1000),
			"uncheckedCount": count(_unchecked),
			"coverage": coverage.of("packages", count(_listed | _foreign_roots) + count(_nameless), _lookup_gaps),
		}),
		"origin": [_insights.uri, _insights.sourcedFrom],
	}),
	coverage.objections(_lookup_gaps),
) if {
	input.spec.lookup
	_insights.facts.findings
	every attestation in input.attestations {
		attestation.facts.packages
	}
}

_insights := input.related.insights[0]

_listed := union({object.keys(attestation.facts.packages) | some attestation in input.attestations})

# A package is out of scope only if all the evidence says so.
_packages := _listed if {
	not input.spec.skipScopes
} else := {id |
	some attestation in input.attestations
	some id, dependency in attestation.facts.packages
	not sbom.is_skipped(dependency)
}

_foreign_roots := {attestation.root.purl |
	some attestation in input.attestations
	attestation.reach.describes == "other-package"
}

# These are judged, but are the artifact and none of its packages.
_own_roots contains attestation.root.purl if some attestation in input.attestations

_own_roots contains input.itself.purl if {
	some attestation in input.attestations
	attestation.facts.root
	attestation.reach.describes != "other-package"
}

_counted := _packages | _foreign_roots

_judged := _counted | _own_roots

# The look-up may cover more than this policy trusts, for another policy of the gate.
_findings := [entry | some entry in _insights.facts.findings; entry["package"] in _judged] if input.spec.lookup

_checked := _counted & {id | some id in _insights.facts.checked}

_nameless := [entry |
	some attestation in input.attestations
	some list in ["unidentified", "otherComponents"]
	some entry in attestation.facts[list]
]

_lookup_gaps := {
	"not-looked-up": sort(_counted - _checked),
	"no-purl": [sbom.item(entry) | some entry in _nameless; not sbom.is_skipped(entry)],
	"out-of-scope": array.concat(
		sort(_listed - _counted),
		[sbom.item(entry) | some entry in _nameless; sbom.is_skipped(entry)],
	),
}

_unchecked := (_packages - _checked) | {sbom.item(entry) |
	some attestation in input.attestations
	some entry in attestation.facts.unidentified
	not sbom.is_skipped(entry)
}

_lapses contains {"message": sprintf("%s was left out of the look-up.", [id])} if {
	some id in ((_packages - _checked) - {id | some id in _insights.facts.unchecked})
}

_lapses contains {"message": "None of the packages could be looked up: each lacks a version, or OSV has no data."} if {
	count(_unchecked) > 0
	count(_packages & _checked) == 0
}
