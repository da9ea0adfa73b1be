apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: A custom check on one attestation.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: coverage
  labels: {gate: release}
spec:
  description: The tests cover enough of the code.
  remediation: Add tests, and publish the new coverage.
  predicateTypes: [https://ci.example.org/coverage/v1]
  judge: newest
  params: {minimum: 80, target: 90}
  file: coverage.rego
