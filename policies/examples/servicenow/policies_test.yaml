tests:
  - name: a standard change passes
    gate: release
    evidence:
      - &answer
        predicateType: https://ci.example.org/servicenow-change/v1
        predicate:
          result: &change
            number: CHG0040007
            type: standard
            correlation_id: sha256:0000000000000000000000000000000000000000000000000000000000000000
    expect: {result: PASSED}

  - name: an emergency change fails
    gate: release
    evidence:
      - <<: *answer
        predicate: {result: {<<: *change, type: emergency}}
    expect: {result: FAILED}

  - name: a change for another artifact fails
    gate: release
    evidence:
      - <<: *answer
        predicate: {result: {<<: *change, correlation_id: other}}
    expect: {result: FAILED}
