apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Gates on known vulnerabilities, with only an SBOM.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: Vulnerabilities
metadata:
  name: nothing-high
  labels: {gate: release}
spec:
  description: OSV knows no high or critical vulnerability in any package.
  lookup: true
  failOn: high
  vex:
    signedBy: [publisher]
