apiVersion: provgate/v1
kind: FactConnector
metadata:
  name: sonarcloud-status
spec:
  predicateType: https://ci.example.org/sonarcloud-status/v1
  uriTemplates:
    - https://sonarcloud.io/api/qualitygates/project_status?projectKey={request.package.name}&pullRequest={pull.request}
  matchAnnotations:
    - {key: pull.request, value: "*"}
  credentialRef: sonarcloud
  responseTimeout: 20s
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Asks SonarCloud for its quality gate.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: sonarcloud-status
  labels: {gate: release}
spec:
  description: The pull request passed SonarCloud's quality gate.
  predicateTypes: [https://ci.example.org/sonarcloud-status/v1]
  # Only what this server fetched itself, and only its latest answer.
  signedBy: [self]
  judge: newest
  file: sonarcloud.rego
