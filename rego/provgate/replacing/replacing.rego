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
obstacle(n, i) := {"attestationUri": input.attestations[later[0]].uri, "why": _why_not(n, later[0], i)} if {
	later := [j |
		some j in _rivals[_source(i)]
		_is_later(j, i)
		j in _trusted(n)
	]
}

# With no obstacle, j replaces i for some of its signers only.
_why_not(n, j, i) := why if {
	why := _obstacle(n, j, i)
	why != ""
} else := "it is not from all of the same signers"

_trusted(n) := evidence.trusted(gate.checks[n].wants)

_signers(n, i) := evidence.signers(gate.checks[n].wants, i)

_source(i) := [lower(input.attestations[i].canonicalType), input.attestations[i].source]

_timed[_source(i)] contains [attestation.time, i] if some i, attestation in input.attestations

# Latest first, so that a search for a successor mostly ends at once.
_rivals := {source: [entry[1] | some entry in array.reverse(sort(entries))] | some source, entries in _timed}

_is_later(j, i) if input.attestations[j].time > input.attestations[i].time

_has_successor(n, i, signer) if {
	some j in _rivals[_source(i)]
	_is_later(j, i)
	not _sent_together(j, i)
	j in _trusted(n)
	signer in _signers(n, j)
	_obstacle(n, j, i) == ""
}

# What replaced i may be replaced in its turn by one that could not replace i.
_heir(n, i) := array.concat([j | some j in _heirs(n, i); _obstacle(n, j, i) == ""], _heirs(n, i))[0]

_heirs(n, i) := [j |
	some [_, j] in _kept_latest_first(n)
	_source(j) == _source(i)
	_is_later(j, i)
]

_kept_latest_first(n) := array.reverse(sort([[input.attestations[j].time, j] | some j in kept(n)]))

_requests[fingerprint] contains k if {
	some k, fingerprints in input.together
	some fingerprint in fingerprints
}

_requests_of := {i: _requests[attestation.fingerprint] | some i, attestation in input.attestations}

_sent_together(j, i) if count(_requests_of[j] & _requests_of[i]) > 0

# Why j cannot replace i, or the empty text if it can.
_obstacle(n, j, i) := "the two were sent in one request" if {
	_sent_together(j, i)
} else := "it is from another signer" if {
	count(_signers(n, i) & _signers(n, j)) == 0
} else := "" if {
	not input.attestations[i].reach
} else := "it cannot be read" if {
	not input.attestations[j].reach
} else := "it names another package or digest" if {
	_is_stray(j)
	not _is_stray(i)
} else := "it has another root" if {
	not _covers_root(j, i)
} else := "it is for another platform" if {
	not _covers_platform(j, i)
} else := "" if {
	gate.checks[n].wants.role == "sbom"
} else := _report_obstacle(j, i)

_report_obstacle(j, i) := sprintf("it does not cover %s", [min(missed)]) if {
	missed := _set(input.attestations[i].reach.targets) - _set(input.attestations[j].reach.targets)
	count(missed) > 0
} else := sprintf("it was told to skip %s", [min(skipped)]) if {
	skipped := _set(input.attestations[j].reach.excluded) - _set(input.attestations[i].reach.excluded)
	count(skipped) > 0
} else := sprintf("%s, and so may not be a scan for vulnerabilities", [input.attestations[j].document.doubt]) if {
	not input.attestations[i].document.doubt
} else := ""

_set(list) := {entry | some entry in list}

_is_stray(i) if input.attestations[i].reach.describes in {"other-digest", "other-package"}

_covers_root(j, i) if input.attestations[j].reach.root == input.attestations[i].reach.root

_covers_root(j, _) if input.attestations[j].reach.describes == "artifact"

_covers_root(j, _) if {
	input.attestations[j].reach.describes == "package"
	trim_prefix(input.attestations[j].facts.root.version, "v") in {"", trim_prefix(input.artifact.version, "v")}
}

# A root without a purl is taken to be the artifact, but two such roots with different names are two things.
_covers_root(j, i) if {
	input.attestations[j].reach.describes == "unnamed"
	input.attestations[j].facts.root
	not input.attestations[i].facts.root.purl == ""
}

_covers_platform(j, i) if input.attestations[j].reach.platform == input.attestations[i].reach.platform

# An SBOM shows its platform only if it has a distribution's packages.
_covers_platform(j, i) if {
	input.attestations[i].reach.sbom
	"" in {input.attestations[j].reach.platform, input.attestations[i].reach.platform}
}
