tests:
  - name: the reviewed commit passes
    gate: release
    evidence:
      - &provenance
        predicateType: https://slsa.dev/provenance/v0.2
        predicate:
          builder: {id: https://ci.example.org}
          invocation:
            configSource: {uri: git+https://git.example.org/shop, digest: {sha1: c0ffee}}
      - &review
        predicateType: https://review.example.org/approval/v1
        predicate: {commit: c0ffee, approved: true}
    expect: {result: PASSED}

  - name: a review of another commit fails
    gate: release
    evidence: [*provenance, {<<: *review, predicate: {commit: decade, approved: true}}]
    expect: {result: FAILED}

  - name: a review without provenance fails
    gate: release
    evidence: [*review]
    expect: {result: FAILED}
