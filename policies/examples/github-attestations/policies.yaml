apiVersion: provgate/v1
kind: Signer
metadata:
  name: our-workflows
spec:
  predicateTypes: [https://slsa.dev/provenance/*]
  keyless:
    issuer: https://token.actions.githubusercontent.com
    repository: github.com/example-org/*
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Trusts GitHub's artifact attestations for one organisation.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: SlsaProvenance
metadata:
  name: built-from-our-source
  labels: {gate: release}
spec:
  builders:
    # actions/attest-build-provenance names the workflow as the builder.
    - id: https://github.com/example-org/*/.github/workflows/release.yml@refs/tags/*
      signedBy: our-workflows
  sourceRepositories: [github.com/example-org/*]
  refs: [refs/tags/v*]
  entryPoints: [.github/workflows/release.yml]
  allowedParameters: []
