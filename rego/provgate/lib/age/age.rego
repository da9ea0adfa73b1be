# METADATA
# description: Holds a time to a `maxAge`.
package provgate.lib.age

# METADATA
# description: Says that something from this time is too old. It is undefined if that is not so.
complaint(at, most) := sprintf("is from %sZ, and so older than %s", [substring(at, 0, 19), most.text]) if {
	time.parse_rfc3339_ns(input.now) - time.parse_rfc3339_ns(at) > most.nanoseconds
}
