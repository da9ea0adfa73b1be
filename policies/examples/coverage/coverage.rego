# METADATA
# description: Allows a coverage of at least params.minimum, and warns below params.target.
package checks.coverage

default allow := false

allow if {
	# Without this check, a percentage written as text would always be enough.
	is_number(input.predicate.percent)
	input.predicate.percent >= input.params.minimum
}

warn contains sprintf("coverage is %v%%, below the target", [input.predicate.percent]) if {
	input.predicate.percent < input.params.target
}
