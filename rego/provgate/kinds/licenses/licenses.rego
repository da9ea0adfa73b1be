# METADATA
# description: Licenses. Each distinct expression is judged once, however many packages carry it.
package provgate.kinds.licenses

import data.provgate.lib.pattern

finding := {"violations": _violations, "details": {"licenses": sort(_refused)}} if input.attestation.facts.licenses

_refused contains expression if {
	some expression, license in input.attestation.facts.licenses
	not _has_acceptable(license.alternatives)
}

_has_acceptable(alternatives) if {
	some terms in alternatives
	every term in terms {
		_acceptable(input.spec.strategy, term)
	}
}

_acceptable("must-match", term) if {
	_listed(term)
} else if {
	not term.known
	input.spec.allowUnknown
}

_acceptable("none-match", term) if {
	not _listed(term)
	true in {term.known, input.spec.allowUnknown}
}

_listed(term) if {
	pattern.matches(input.spec.licenses, term.id)
} else if {
	pattern.matches(input.spec.licenses, concat(" WITH ", [term.id, term.exception]))
}

_violations contains {"item": item, "message": sprintf("%s %s", [item, _complaint(expression)])} if {
	some expression in _refused
	some item in input.attestation.facts.licenses[expression].packages
}

_complaint(expression) := "states no licence" if {
	expression == "NOASSERTION"
} else := sprintf("has the licence %s, which is not allowed", [expression])
