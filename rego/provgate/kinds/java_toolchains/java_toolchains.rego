# METADATA
# description: JavaToolchains.
package provgate.kinds.java_toolchains

import data.provgate.lib.pattern
import data.provgate.lib.strategy

finding := {"violations": _violations, "details": {"toolchains": input.attestation.facts.toolchains}}

_violations contains {"item": item, "message": sprintf("The Java toolchain %s %s", [item, complaint])} if {
	some toolchain in input.attestation.facts.toolchains
	fits := {pattern.fit(entry, "versions", toolchain.version) |
		some entry in input.spec.entries
		_vendor_fits(entry, toolchain.vendor)
	}
	complaint := strategy.complaint(input.spec.strategy, fits)
	item := trim_space(concat(" ", [toolchain.vendor, toolchain.version]))
}

_vendor_fits(entry, vendor) if pattern.matches(entry.vendor, vendor)

_vendor_fits(entry, vendor) if regex.match(entry.words, lower(vendor))
