# METADATA
# description: Matches text against compiled patterns, which are an index and at most one regex.
package provgate.lib.pattern

# METADATA
# scope: document
# description: Whether the text fits one of the matcher's patterns.
matches(matcher, text) if {
	matcher.matchCase
	_fits(matcher, text)
}

matches(matcher, text) if {
	not matcher.matchCase
	_fits(matcher, lower(text))
}

_fits(matcher, text) if {
	matcher.exact[text]
} else if {
	regex.match(matcher.regex, text)
}

# METADATA
# description: Those of a set of lower-case texts that fit. Literal patterns cost no loop.
select(matcher, texts) := (texts & object.keys(matcher.exact)) | {text |
	expression := matcher.regex
	some text in texts
	regex.match(expression, text)
}

# METADATA
# description: |
#   How a value fits the optional matcher in one field of an entry: "yes", "no", or "maybe" when
#   the value is missing and the entry needs one.
fit(entry, field, value) := "yes" if {
	not entry[field]
} else := "maybe" if {
	lower(value) in {"", "unknown", "noassertion"}
} else := "yes" if {
	matches(entry[field], value)
} else := "no"
