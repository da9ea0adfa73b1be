tests:
  - name: good coverage passes
    gate: release
    evidence: [{predicateType: &type https://ci.example.org/coverage/v1, predicate: {percent: 93.5}}]
    expect: {status: satisfied}

  - name: coverage below the target warns
    gate: release
    evidence: [{predicateType: *type, predicate: {percent: 85}}]
    expect: {result: PASSED, status: warned}

  - name: a report without the number fails
    gate: release
    evidence: [{predicateType: *type, predicate: {}}]
    expect: {result: FAILED}

  - name: only the newest report counts
    gate: release
    evidence:
      - {predicateType: *type, predicate: {percent: 95}, receivedAt: 2026-03-01}
      - {predicateType: *type, predicate: {percent: 60}, receivedAt: 2026-03-02}
    expect: {result: FAILED}
