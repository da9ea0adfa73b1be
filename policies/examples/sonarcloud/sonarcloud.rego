# METADATA
# description: The pull request passed SonarCloud's quality gate.
package checks.sonarcloud

default allow := false

allow if input.predicate.projectStatus.status == "OK"

deny contains {"item": condition.metricKey, "msg": sprintf("the value is %v", [value])} if {
	some condition in input.predicate.projectStatus.conditions
	condition.status == "ERROR"
	value := object.get(condition, "actualValue", "unknown")
}
