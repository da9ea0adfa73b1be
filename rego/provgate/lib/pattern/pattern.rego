# METADATA
# description: Matches text against compiled patterns, which are an index and at most one regex.
package provgate.lib.pattern

# METADATA
# description: Whether the text fits one of the matcher's patterns.
matches(matcher, text) if {
	matcher.exact[_spelt(matcher, text)]
} else if {
	regex.match(matcher.regex, _spelt(matcher, text))
}

_spelt(matcher, text) := text if {
	matcher.matchCase
} else := lower(text)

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
