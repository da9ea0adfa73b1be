apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: build
spec:
  description: What every build must meet.
  policySelector:
    matchLabels: {gate: build}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata:
  name: no-left-pad
  labels: {gate: build}
spec:
  requireEvidence: true
  matchingStrategy: none-match
  purls: [pkg:npm/left-pad]
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: production
spec:
  description: What may be deployed.
  policySelector:
    matchLabels: {gate: production}
---
apiVersion: provgate/v1
kind: VerificationSummary
metadata:
  name: build-passed
  labels: {gate: production}
spec:
  description: The newest verdict of the build gate is PASSED.
  # Only this server's own key counts, so the verifier needs no naming.
  signedBy: [self]
  matchingStrategy: must-match
  summaryRequirements:
    - policyUri: /policies/PolicyScanDefinition/build
      verificationResult: PASSED
---
apiVersion: provgate/v1
kind: PublishRepositories
metadata:
  name: from-releases
  labels: {gate: production}
spec:
  requireEvidence: true
  matchingStrategy: must-match
  uris: [repo.example.org/releases]
