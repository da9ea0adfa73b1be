# Part of a ClusterImagePolicy. It needs `scan --push --push-format legacy`.
authorities:
  - key: {secretRef: {name: provgate-public-key}}
    attestations:
      - name: release
        predicateType: https://slsa.dev/verification_summary/v1
        policy:
          type: cue
          data: 'predicate: {policy: uri: "/policies/PolicyScanDefinition/release", verificationResult: "PASSED"}'
