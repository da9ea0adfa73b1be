# METADATA
# description: ResolvedDependenciesRepositories and PublishRepositories.
package provgate.kinds.repositories

import data.provgate.lib.pattern
import data.provgate.lib.strategy

finding := {"violations": _violations, "details": {"uris": uris}} if {
	input.attestation.facts.repositories
	uris := sort({violation.item | some violation in _violations})
}

_violations contains {"item": repository.uri, "message": message} if {
	some repository in input.attestation.facts.repositories
	complaint := strategy.complaint(input.spec.strategy, {"yes" | _listed(repository)})
	message := sprintf("The repository %s %s", [repository.uri, complaint])
}

_listed(repository) if pattern.matches(input.spec.locations, repository.location)

_listed(repository) if pattern.matches(input.spec.uris, concat("://", [repository.scheme, repository.location]))
