# Finds the packages whose names fit an entry, without trying each against each.
package provgate.kinds.package_url

import data.provgate.lib.pattern

# Each entry is a package and the position of a rule that its name fits.
_hits contains [id, position] if {
	index := _index # regal ignore:pointless-reassignment
	some group, listed in input.spec.index.lists

	# This looks a whole list up in one step, and gives the names that are there.
	some name in graph.reachable(index[group], listed)
	group in _open_groups
	some position in input.spec.index.names[group][name]
	some id in index[group][name]
}

_hits contains [id, position] if {
	some group in (pattern.select(input.spec.index.wildGroups, _open_groups) - _without_hints)
	packages := _index[group]
	some name in pattern.select(input.spec.index.wildNames, object.keys(packages))
	some position in _wildcards_that_fit(concat("/", [group, name]))
	some id in packages[name]
}

default _without_hints := set()

# In most groups, no name holds the literal text of any wildcard. Looking for that is far quicker than matching.
_without_hints := object.keys(input.spec.index.hints) - {group |
	names := input.attestation.packageNames
	some group, hints in input.spec.index.hints
	some hint in hints
	contains(names[group], hint)
} if {
	input.attestation.packageNames
}

_wildcards_that_fit(key) := {position |
	some position in _wildcards_to_try(key)
	rule := input.spec.index.rules[position]
	contains(key, rule.hint)
	pattern.matches(rule.key, key)
}

# A long list is indexed by three letters that a key must hold. Three searches find all of a key's, as they overlap.
_wildcards_to_try(key) := input.spec.index.wild if {
	not input.spec.index.trigrams
} else := array.concat(input.spec.index.wild, [position |
	some start in [0, 1, 2]
	some trigram in regex.find_n(`(?s)...`, substring(key, start, -1), -1)
	some position in input.spec.index.trigrams[trigram]
])
