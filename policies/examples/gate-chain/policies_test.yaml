tests:
  - name: production fails before the build gate has passed
    gate: production
    evidence:
      - &published
        predicateType: https://gradle.com/attestation/publish-repositories/v1
        predicate: {uris: [repo.example.org/releases]}
    expect:
      result: FAILED
      policies:
        PublishRepositories/from-releases: {status: satisfied}

  - name: it passes after
    gate: production
    evidence:
      - *published
      - &passed
        predicateType: https://slsa.dev/verification_summary/v1
        predicate: &summary
          verifier: {id: https://provgate.example.org}
          policy: {uri: /policies/PolicyScanDefinition/build}
          timeVerified: 2026-03-01T10:00:00Z
          verificationResult: PASSED
    expect: {result: PASSED}

  - name: a later failure cancels the pass
    gate: production
    evidence:
      - *published
      - *passed
      - predicateType: https://slsa.dev/verification_summary/v1
        predicate: {<<: *summary, timeVerified: 2026-03-02T10:00:00Z, verificationResult: FAILED}
    expect: {result: FAILED}

  - name: an unsigned summary does not count
    gate: production
    evidence:
      - *published
      - {<<: *passed, signers: []}
    expect: {result: FAILED}
