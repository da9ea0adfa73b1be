package provgate.standing

import data.provgate.lib.age

# METADATA
# description: Whether a pass stands at input.question.gate, and is as recent and current as that asks.
# entrypoint: true
answer := {
	"stands": _all_reasons == [],
	"current": _is_current,
	"result": object.get(_asked, "result", null),
	"reasons": _all_reasons,
	"summaryUri": object.get(_asked, "uri", null),
	"timeVerified": object.get(_asked, "time", null),
	"validUntil": valid_until(input.question.gate),
}

_asked := object.get(_verdicts, input.question.gate, {})

default _is_current := null

_is_current if {
	_asked.policies
	changes(input.question.gate) == []
} else := false if {
	_asked.policies
}

_all_reasons := array.concat(reasons(input.question.gate), _unmet_demands)

_unmet_demands := array.concat(_too_old, _unwanted_changes)

_too_old := [sprintf("The verdict %s", [complaint]) | complaint := age.complaint(_asked.time, input.question.maxAge)]

_unwanted_changes := [change |
	input.question.current
	some change in changes(input.question.gate)
]
