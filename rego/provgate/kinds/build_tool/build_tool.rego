# METADATA
# description: BuildTool.
package provgate.kinds.build_tool

import data.provgate.lib.pattern
import data.provgate.lib.strategy

finding := {"violations": _violations, "details": {
	"buildTool": _tool.toolType,
	"toolVersion": _tool.toolVersion,
	"agentVersion": _tool.agentVersion,
}}

_tool := input.attestation.facts.buildTool

_fits := {fit |
	some entry in input.spec.entries
	pattern.matches(entry.toolType, _tool.toolType)
	fit := strategy.all_of({
		pattern.fit(entry, "toolVersions", _tool.toolVersion),
		pattern.fit(entry, "agentVersions", _tool.agentVersion),
	})
}

_violations contains {"item": item, "message": sprintf("The build tool %s%s %s", [item, _agent, complaint])} if {
	complaint := strategy.complaint(input.spec.strategy, _fits)
	item := trim_space(concat(" ", [_tool.toolType, _tool.toolVersion]))
}

default _agent := ""

_agent := sprintf(" (agent %s)", [_tool.agentVersion]) if _tool.agentVersion != ""
