package provgate

import data.provgate.lib.pattern

# METADATA
# description: The names of the Fact Connectors whose patterns the variables all meet.
# entrypoint: true
connectors contains name if {
	some name, conditions in data.provgate.routes
	every condition in conditions {
		_met(condition)
	}
}

_met(condition) if {
	some key, value in input.variables
	pattern.matches(condition.key, key)
	pattern.matches(condition.value, value)
}
