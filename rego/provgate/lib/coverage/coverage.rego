# METADATA
# description: |
#   Says what a check did not judge. `gaps` holds, by reason, the item of each such thing. The
#   policy's `unjudged` decides whether they are only shown, or are warnings or violations.
package provgate.lib.coverage

_most_examples := 5

# METADATA
# description: A row's details.coverage, when the evidence holds so many things that count as the unit.
of(unit, total, gaps) := {"unit": unit, "judged": total - left_out, "notJudged": entries} if {
	entries := [entry |
		some reason in sort(object.keys(gaps))
		count(gaps[reason]) > 0
		examples := array.slice(sort({item | some item in gaps[reason]}), 0, _most_examples)
		entry := {"reason": reason, "count": count(gaps[reason]), "examples": examples}
	]

	# A system is no finding, so it is not among the total.
	left_out := sum([entry.count | some entry in entries; entry.reason != "end-of-life"])
}

_explanations := {
	"no-purl": "it has no purl",
	"unknown-license": "its licence is missing or cannot be read",
	"not-looked-up": "it could not be looked up",
	"ignored-by-scanner": "the scanner was told to ignore it",
	"end-of-life": "it is past its end of life, and the scanner has no current data for it",
}

# METADATA
# description: One for each gap, if the policy minds them. What is out of its scope is no gap.
objections(gaps) := {{"item": item, "message": sprintf("%s was not judged: %s", [item, explanation])} |
	input.spec.unjudged
	some reason, explanation in _explanations
	some item in gaps[reason]
}

# METADATA
# description: The finding, with the objections as violations or as warnings.
enforced(finding, raised) := finding if {
	count(raised) == 0
} else := object.union(finding, {"violations": (finding.violations | raised)}) if {
	input.spec.unjudged == "deny"
} else := object.union(finding, {"warnings": (object.get(finding, "warnings", set()) | raised)})
