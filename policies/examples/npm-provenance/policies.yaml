apiVersion: provgate/v1
kind: Signer
metadata:
  name: shop-workflow
spec:
  predicateTypes: [https://slsa.dev/provenance/*]
  keyless:
    issuer: https://token.actions.githubusercontent.com
    subject: https://github.com/example-org/shop/.github/workflows/release.yml@refs/tags/*
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Trusts what `npm publish --provenance` signs. Scan with --digest-algorithm sha512.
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
    - id: https://github.com/actions/runner/github-hosted
      signedBy: shop-workflow
  sourceRepositories: [github.com/example-org/shop]
  refs: [refs/tags/v*]
