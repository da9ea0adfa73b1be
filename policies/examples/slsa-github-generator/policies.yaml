apiVersion: provgate/v1
kind: Signer
metadata:
  name: slsa-generator
spec:
  predicateTypes: [https://slsa.dev/provenance/*]
  keyless:
    issuer: https://token.actions.githubusercontent.com
    # Anyone can call this workflow, so the policy must also name the source.
    subject: https://github.com/slsa-framework/slsa-github-generator/.github/workflows/generator_generic_slsa3.yml@refs/tags/v2.*
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Build Level 3, from slsa-github-generator's isolated workflow.
  policySelector:
    matchLabels: {gate: release}
  verifiedLevels: [SLSA_BUILD_LEVEL_3]
---
apiVersion: provgate/v1
kind: SlsaProvenance
metadata:
  name: built-from-our-source
  labels: {gate: release}
spec:
  builders:
    - id: https://github.com/slsa-framework/slsa-github-generator/.github/workflows/generator_generic_slsa3.yml@refs/tags/v2.*
      signedBy: slsa-generator
  sourceRepositories: [github.com/example-org/*]
  refs: [refs/tags/v*]
  requireComplete: [parameters]
  requirePinnedMaterials: true
