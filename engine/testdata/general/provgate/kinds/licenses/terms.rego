# How one expression fares under the policy's list.
package provgate.kinds.licenses

import data.provgate.lib.pattern

# Unread is a licence that cannot be read, and that the policy lets through.
_grades := {"clear": 0, "unread": 1, "refused": 2}

# The best of the alternatives, each as bad as its worst term.
_grade(alternatives) := min({max({_term_grade(input.spec.strategy, term) | some term in terms}) |
	some terms in alternatives
})

_at_fault(alternatives) := sort({term.id |
	some terms in alternatives
	some term in terms
	_term_grade(input.spec.strategy, term) == _grades.refused
})

_term_grade("must-match", term) := _grades.clear if {
	_is_admitted(term)
} else := _grades.refused if {
	_is_read(term)
} else := _grade_of_unknown

_term_grade("none-match", term) := _grades.refused if {
	some id in (_candidates(term) | _words(term))
	_is_listed(input.spec.licenses, id, term)
} else := _grades.clear if {
	_is_read(term)
} else := _grade_of_unknown

_grade_of_unknown := _grades.unread if {
	input.spec.allowUnknown
} else := _grades.refused

_is_read(term) if count(_candidates(term)) > 0

# The SPDX ids of which the term is one. A name such as "GPL" has several.
_candidates(term) := {term.id} if {
	term.known
} else := {id | some id in term.family}

_words(term) := {term.id, object.get(term, "written", term.id)}

_is_admitted(term) if {
	_is_read(term)
	every id in _candidates(term) {
		_is_listed(input.spec.licenses, id, term)
	}
}

# Other text is admitted only by an entry that is that very text, or by one for LicenseRefs.
_is_admitted(term) if {
	some text in _words(term)
	_is_listed({"exact": input.spec.licenses.exact}, text, term)
}

_is_admitted(term) if {
	not _is_read(term)
	_is_listed(input.spec.references, term.id, term)
}

_is_listed(matcher, id, term) if {
	pattern.matches(matcher, id)
} else if {
	pattern.matches(matcher, concat(" WITH ", [id, term.exception]))
}
