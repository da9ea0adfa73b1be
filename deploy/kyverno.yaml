# Part of a Kyverno rule. It needs `scan --push --push-format legacy`.
# Like cosign's --policy, it demands this of every summary from the key, so push only that gate's.
verifyImages:
  - imageReferences: ["registry.example.org/shop/*"]
    failureAction: Enforce
    attestations:
      - type: https://slsa.dev/verification_summary/v1
        attestors: [{entries: [{keys: {secret: {name: provgate-public-key, namespace: kyverno}, rekor: {ignoreTlog: true}}}]}]
        conditions:
          - any: [{key: "{{ policy.uri }}", operator: Equals, value: /policies/PolicyScanDefinition/release}]
