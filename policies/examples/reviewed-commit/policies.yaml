apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: A custom check across attestations.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: built-what-was-reviewed
  labels: {gate: release}
spec:
  description: Every commit that the provenance names has an approved review.
  remediation: Have the commit reviewed, or build the one that was.
  scope: artifact
  predicateTypes: [https://slsa.dev/provenance/*, https://review.example.org/approval/v1]
  file: reviewed.rego
  libraries: [evidence.rego]
