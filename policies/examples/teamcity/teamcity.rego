# METADATA
# description: TeamCity built the declared commit, and the build succeeded.
package checks.teamcity

default allow := false

allow if {
	input.predicate.state == "finished"
	input.predicate.status == "SUCCESS"
	some revision in input.predicate.revisions.revision
	revision.version == input.subject[0].annotations["vcs.commit"]
}
