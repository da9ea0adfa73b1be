# METADATA
# description: A package without a version cannot be checked against any advisory.
package checks.versions_known

deny contains {"item": purl, "msg": sprintf("%s has no version", [purl])} if {
	some purl, dependency in input.facts.packages
	dependency.version == ""
}
