apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: Build}
spec: {policySelector: {matchLabels: {gate: build}}}
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: staging}
spec: {policySelector: {matchLabels: {gate: staging}}}
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: production}
spec: {policySelector: {matchLabels: {gate: production}}}
---
apiVersion: provgate/v1
kind: Signer
metadata: {name: vendor}
spec: {predicateTypes: ["**"], key: {file: vendor.pem}}
---
apiVersion: provgate/v1
kind: Licenses
metadata: {name: no-agpl, labels: {gate: build}}
spec: {matchingStrategy: none-match, licenses: [AGPL-3.0-only]}
---
apiVersion: provgate/v1
kind: Waiver
metadata: {name: invoice-pdf}
spec:
  policy: Licenses/no-agpl
  artifacts: [pkg:npm/shop]
  items: [pkg:npm/invoice-pdf]
  reason: It is being replaced.
  expires: 2127-06-30
---
apiVersion: provgate/v1
kind: VerificationSummary
metadata: {name: built, labels: {gate: staging}}
spec:
  signedBy: self
  matchingStrategy: must-match
  summaryRequirements: [{policyUri: /policies/PolicyScanDefinition/Build, verificationResult: PASSED}]
---
apiVersion: provgate/v1
kind: VerificationSummary
metadata: {name: staged, labels: {gate: production}}
spec:
  signedBy: self
  matchingStrategy: must-match
  summaryRequirements: [{policyUri: /policies/PolicyScanDefinition/staging, verificationResult: PASSED}]
