apiVersion: provgate/v1
kind: FactConnector
metadata:
  name: teamcity-build
spec:
  predicateType: https://ci.example.org/teamcity-build/v1
  uriTemplates: ["https://teamcity.example.org/app/rest/builds/id:{teamcity.build.id}"]
  matchAnnotations:
    - key: teamcity.build.id
    - key: vcs.commit
  credentialRef: teamcity
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Asks TeamCity how the build went.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: teamcity-build
  labels: {gate: release}
spec:
  description: TeamCity built the declared commit, and the build succeeded.
  predicateTypes: [https://ci.example.org/teamcity-build/v1]
  # Only what this server fetched itself, and only its latest answer.
  signedBy: [self]
  judge: newest
  file: teamcity.rego
