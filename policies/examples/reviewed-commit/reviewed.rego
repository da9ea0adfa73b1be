# METADATA
# description: Allows an artifact whose provenance names only commits that were approved.
package checks.reviewed

import data.lib.evidence

default allow := false

allow if {
	# Without this line, an artifact with no provenance would pass.
	count(evidence.built_commits) > 0
	count(evidence.built_commits - evidence.approved_commits) == 0
}
