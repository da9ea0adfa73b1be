# What the index of packages lacks: the root, the artifact itself, and components known only by group and name.
package provgate.kinds.package_url

import data.provgate.lib.pattern
import data.provgate.lib.sbom

# Each suspect has a `label` for people, its `item`, and the `fits` of the entries that its name fits.
_denied_outside_the_index := {{"item": suspect.item, "message": sprintf("%s %s", [suspect.label, min(complaints)])} |
	some suspect in _suspects
	complaints := {_complaint(rule, fit) | some [rule, fit] in suspect.fits}
	count(complaints) > 0
}

_suspects contains {"item": root.purl, "label": sprintf("%s, the SBOM's root,", [root.purl]), "fits": fits} if {
	root := input.attestation.root
	not _is_judged_as_a_package(root.purl)
	not _stands_for_the_artifact
	fits := {[rule, _version_fit(rule, root.purl, root)] | some rule in _rules_for_root}
}

_suspects contains {"item": itself.purl, "label": sprintf("%s, the artifact itself,", [itself.purl]), "fits": fits} if {
	_judges_the_artifact
	itself := input.itself
	not _is_judged_as_a_package(itself.purl)
	fits := {[rule, _own_fit(rule)] | some rule in _literal_rules(itself.key)}
}

_suspects contains {"item": entry.name, "label": sprintf("%s, which has no purl,", [label]), "fits": fits} if {
	some entry in _nameless
	_may_be_listed(entry.path)
	id := concat("@", [entry.path, object.get(entry, "version", "")])
	label := trim_suffix(id, "@")
	fits := {[rule, _version_fit(rule, id, {"version": object.get(entry, "version", "")})] |
		some key in _keys_of(entry.path)
		some rule in _all_rules(key)
	}
}

_suspects contains {"item": root.name, "label": sprintf("%s, the SBOM's root,", [label]), "fits": fits} if {
	root := input.attestation.facts.root
	id := concat("@", [root.path, root.version])
	label := trim_suffix(id, "@")
	fits := {[rule, _version_fit(rule, id, root)] | some key in _keys_of(root.path); some rule in _literal_rules(key)}
}

# A quick test, since an SBOM may have thousands of these.
_may_be_listed(path) if _split(path)[1] in _listed_names

_may_be_listed(path) if pattern.matches(input.spec.index.wildNames, _split(path)[1])

_may_be_listed(path) if {
	input.spec.index.whole != {"exact": {}}
	some key in _keys_of(path)
	pattern.matches(input.spec.index.whole, _split(key)[0])
}

_listed_names := union({object.keys(names) | some names in input.spec.index.names})

# A group may be an npm scope without its @.
_keys_of(path) := {concat(separator, [purl_type, path]) |
	some purl_type, _ in input.spec.index.types
	some separator in ["/", "/@"]
}

_is_judged_as_a_package(id) if {
	input.attestation.facts.packages[id]
	not id in sbom.skipped
}

# A wildcard such as pkg:maven/org.example/* must not stop that group's own releases.
_rules_for_root := _all_rules(input.attestation.root.key) if {
	input.attestation.reach.describes == "other-package"
} else := _literal_rules(input.attestation.root.key)

# The root says no more than the request does.
_stands_for_the_artifact if {
	input.attestation.root.key == input.itself.key
	input.attestation.root.version in {"", input.itself.version}
}

_judges_the_artifact if _stands_for_the_artifact

_judges_the_artifact if {
	input.attestation.reach.sbom
	not _root_knows_better
}

# The request's version may be only a label, such as latest.
_root_knows_better if {
	input.itself.loose
	input.attestation.root.key == input.itself.key
}

_own_fit(rule) := _range_fit(object.get(input.itself.ranges, [rule.range, input.itself.purl], null)) if {
	rule.range
} else := _pattern_fit(rule, input.itself)

_split(key) := [substring(key, 0, slash), substring(key, slash + 1, -1)] if slash := max(indexof_n(key, "/"))

_named_rules(key) := {rule |
	some position in object.get(input.spec.index.names, _split(key), [])
	rule := input.spec.index.rules[position]
}

_literal_rules(key) := {rule | some rule in _named_rules(key); not rule.key.regex}

_all_rules(key) := _named_rules(key) | {rule |
	_may_fit_a_wildcard(_split(key)[0])
	some rule in _wildcard_rules
	contains(key, rule.hint)
	pattern.matches(rule.key, key)
}

_may_fit_a_wildcard(group) if pattern.matches(input.spec.index.whole, group)

_may_fit_a_wildcard(group) if pattern.matches(input.spec.index.wildGroups, group)

_wildcard_rules := [rule | some rule in input.spec.index.rules; rule.key.regex]

_roots_not_allowed contains {"item": root.purl, "message": message} if {
	some root in sbom.foreign_roots
	fits := {_version_fit(rule, root.purl, root) | some rule in _all_rules(root.key)}
	not "yes" in fits
	message := sprintf("%s, the SBOM's root, %s", [root.purl, _objection("maybe" in fits)])
}
