# METADATA
# description: A standard change is on record for this very artifact.
package checks.servicenow

default allow := false

allow if {
	startswith(input.predicate.result.number, "CHG")
	input.predicate.result.type == "standard"
	input.predicate.result.correlation_id == concat(":", ["sha256", input.artifact.digest.sha256])
}
