tests:
  - name: a green build passes
    gate: release
    evidence:
      - &answer
        predicateType: https://ci.example.org/teamcity-build/v1
        annotations: {vcs.commit: c0ffee}
        predicate: {state: finished, status: SUCCESS, revisions: {revision: [{version: c0ffee}]}}
    expect: {result: PASSED}

  - name: a red build fails
    gate: release
    evidence:
      - <<: *answer
        predicate: {state: finished, status: FAILURE, revisions: {revision: [{version: c0ffee}]}}
    expect: {result: FAILED}

  - name: a build of another commit fails
    gate: release
    evidence:
      - <<: *answer
        annotations: {vcs.commit: decade}
    expect: {result: FAILED}

  - name: an answer that a caller handed in fails
    gate: release
    evidence:
      - <<: *answer
        signers: [publisher]
    expect: {result: FAILED}
