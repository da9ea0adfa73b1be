# METADATA
# description: |
#   Decides, for check n under `judge: newest`, which trusted attestations a later one replaces.
#   Only one of the same type, source and signer can, and only if it covers all that the earlier did.
package provgate.replacing

import data.provgate.evidence
import data.provgate.gate

# METADATA
# description: The positions of those that are replaced for each of their signers.
replaced(n) := {i |
	some i in _trusted(n)
	every signer in _signers(n, i) {
		_has_successor(n, i, signer)
	}
}

# METADATA
# description: The positions of the others.
kept(n) := _trusted(n) - replaced(n)

# METADATA
# description: The positions of those that the row of attestation j lists as replaced.
replaced_by(n, j) := {i | some i in replaced(n); _heir(n, i) == j}

# METADATA
# description: Why the latest of its rivals does not replace attestation i. Undefined if there is none.
obstacle(n, i) := {"attestationUri": input.attestations[j].uri, "why": _why_not(n, j, i)} if {
	j := _latest(n, _source(i))
	_is_later(j, i)
}

# With no obstacle, j replaces i for some of its signers only.
_why_not(n, j, i) := why if {
	why := _obstacle(n, j, i)
	why != ""
} else := "it is not from all of the same signers"

_latest(n, source) := max({[input.attestations[j].time, j] | some j in (_rivals[source] & _trusted(n))})[1]

_trusted(n) := evidence.trusted(gate.checks[n].wants)

_signers(n, i) := evidence.signers(gate.checks[n].wants, i)

_source(i) := [lower(input.attestations[i].canonicalType), input.attestations[i].source]

_rivals[_source(i)] contains i if some i, _ in input.attestations

_is_later(j, i) if {
	input.attestations[j].time > input.attestations[i].time
	not _came_back(i, input.attestations[j].time)
}

# Anyone can copy an attestation in a registry, so its return undoes a replacement but makes none.
_came_back(i, since) if input.attestations[i].repeatedAt >= since

_has_successor(n, i, signer) if {
	some j in _candidates(n, i)
	_is_later(j, i)
	signer in _signers(n, j)
	_obstacle(n, j, i) == ""
}

# Sets narrow the search first, since trying every pair of a few hundred documents takes seconds.
_candidates(n, i) := ((_rivals[_source(i)] & _trusted(n)) & _may_cover(n, i)) - _companions(i)

_may_cover(n, i) := _with_target[input.attestations[i].reach.targets[0]] if {
	not gate.checks[n].wants.role == "sbom"
	not input.attestations[i].reach.sbom
} else := _with_root[input.attestations[i].reach.root] | _with_wider_root(i) if {
	input.attestations[i].reach
} else := _trusted(n)

_with_target[target] contains i if {
	some i, attestation in input.attestations
	some target in attestation.reach.targets
}

_with_root[attestation.reach.root] contains i if some i, attestation in input.attestations

_with_wider_root(i) := _describing({"artifact", "package"}) if {
	input.attestations[i].facts.root.purl == ""
} else := _describing({"artifact", "package", "unnamed"})

_describing(relations) := {i | some i, attestation in input.attestations; attestation.reach.describes in relations}

# What replaced i may be replaced in its turn by one that could not replace i.
_heir(n, i) := array.concat([j | some j in _heirs(n, i); _obstacle(n, j, i) == ""], _heirs(n, i))[0]

_heirs(n, i) := [j |
	some [_, j] in _kept_latest_first(n)
	_source(j) == _source(i)
	_is_later(j, i)
]

_kept_latest_first(n) := array.reverse(sort([[input.attestations[j].time, j] | some j in kept(n)]))

_with_fingerprint[attestation.fingerprint] contains i if some i, attestation in input.attestations

_requests := [union({_with_fingerprint[fingerprint] | some fingerprint in request}) | some request in input.together]

_companions(i) := union({positions | some positions in _requests; i in positions})

# Why j cannot replace i, or the empty text if it can.
_obstacle(n, j, i) := "the two were sent in one request" if {
	j in _companions(i)
} else := "both are inside the image" if {
	"image:embedded" in input.attestations[i].signers
	"image:embedded" in input.attestations[j].signers
} else := "it is from another signer" if {
	count(_signers(n, i) & _signers(n, j)) == 0
} else := "" if {
	not input.attestations[i].reach
} else := "it cannot be read" if {
	not input.attestations[j].reach
} else := "it names another package or digest" if {
	_is_stray(j)
	not _is_stray(i)
	not _is_same_image(j, i)
} else := "it has another root" if {
	not _covers_root(j, i)
} else := "it is for another platform" if {
	not _covers_platform(j, i)
} else := "it is of another image" if {
	input.attestations[j].reach.image != input.attestations[i].reach.image
	not _corrects_image(j, i)
} else := "" if {
	gate.checks[n].wants.role == "sbom"
} else := _report_obstacle(j, i)

_report_obstacle(j, i) := sprintf("it does not cover %s", [min(missed)]) if {
	targets := _set(input.attestations[i].reach.targets) - _set(input.attestations[j].reach.targets)
	missed := targets | _unlisted(j, i)
	count(missed) > 0
} else := sprintf("it was told to skip %s", [min(skipped)]) if {
	skipped := _set(input.attestations[j].reach.excluded) - _set(input.attestations[i].reach.excluded)
	count(skipped) > 0
} else := "its findings are all in other files" if {
	count(_set(input.attestations[j].reach.seen) & _set(input.attestations[i].reach.seen)) == 0
} else := sprintf("%s, and so may not be a scan for vulnerabilities", [input.attestations[j].document.doubt]) if {
	not input.attestations[i].document.doubt
} else := ""

# The packages that have findings in i, and that j does not list. CycloneDX names no other targets.
_unlisted(j, i) := {finding["package"] |
	input.attestations[j].reach.sbom
	some finding in input.attestations[i].facts.findings
	input.attestations[i].facts.packages[finding["package"]]
	not input.attestations[j].facts.packages[finding["package"]]
}

_set(list) := {entry | some entry in list}

_is_stray(i) if input.attestations[i].reach.describes in {"other-digest", "other-package"}

# An image has its index's digest and its platform's, but one ID.
_is_same_image(j, i) if input.attestations[j].reach.image == input.attestations[i].reach.image

_covers_root(j, i) if input.attestations[j].reach.root == input.attestations[i].reach.root

_covers_root(j, _) if input.attestations[j].reach.describes == "artifact"

_covers_root(j, _) if {
	input.attestations[j].reach.describes == "package"
	trim_prefix(input.attestations[j].facts.root.version, "v") in {"", trim_prefix(input.artifact.version, "v")}
}

# A root without a purl is taken to be the artifact. But it may be any folder, so it displaces neither
# another such root nor one that names the artifact.
_covers_root(j, i) if {
	input.attestations[j].reach.describes == "unnamed"
	input.attestations[j].facts.root
	not input.attestations[i].facts.root.purl == ""
	not input.attestations[i].reach.describes in {"artifact", "package"}
}

_corrects_image(j, i) if {
	input.attestations[j].reach.describes == "artifact"
	input.attestations[i].reach.describes != "artifact"
}

# Each platform's image has its index's digest too. Only an ID that is that digest names the whole.
_corrects_image(j, i) if {
	input.attestations[j].reach.describes == "artifact"
	some k in [i, j]
	[algorithm, value] := split(input.attestations[k].reach.image, ":")
	input.artifact.digest[algorithm] == value
}

_covers_platform(j, i) if {
	input.attestations[j].reach.platform == input.attestations[i].reach.platform
	not _shares_no_architecture(j, i)
}

# An SBOM shows its platform only if it has a distribution's packages.
_covers_platform(j, i) if {
	input.attestations[i].reach.sbom
	"" in {input.attestations[j].reach.platform, input.attestations[i].reach.platform}
}

# A report may list only the packages that have findings, so one that shows none may be of any platform.
_shares_no_architecture(j, i) if {
	shared := _set(input.attestations[j].reach.architectures) & _set(input.attestations[i].reach.architectures)
	count(shared) == 0
}
