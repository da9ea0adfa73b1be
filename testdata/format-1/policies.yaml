apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: release}
spec:
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata: {name: no-left-pad, labels: {gate: release}}
spec:
  requireEvidence: true
  matchingStrategy: none-match
  purls: [pkg:npm/left-pad]
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: production}
spec:
  policySelector:
    matchLabels: {gate: production}
---
apiVersion: provgate/v1
kind: VerificationSummary
metadata: {name: released, labels: {gate: production}}
spec:
  signedBy: [self]
  matchingStrategy: must-match
  summaryRequirements:
    - {policyUri: /policies/PolicyScanDefinition/release, verificationResult: PASSED}
