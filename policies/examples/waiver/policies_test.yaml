tests:
  - &waived
    name: the waiver lasts to the end of its day
    gate: release
    artifact: pkg:npm/shop@2.1.0
    now: 2099-03-31T23:59:59Z
    evidence: [{file: sbom.json}]
    expect: {result: PASSED, status: waived}

  - {<<: *waived, name: and no longer, now: 2099-04-01, expect: {result: FAILED, items: [pkg:npm/request@2.88.2]}}

  - {<<: *waived, name: it is for one artifact, artifact: pkg:npm/warehouse@1.0.0, expect: {result: FAILED}}

  - {<<: *waived, name: it does not excuse a missing SBOM, evidence: [], expect: {result: FAILED}}
