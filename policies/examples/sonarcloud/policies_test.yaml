tests:
  - name: a passed quality gate passes
    gate: release
    evidence:
      - &answer
        predicateType: https://ci.example.org/sonarcloud-status/v1
        predicate: {projectStatus: {status: OK, conditions: []}}
    expect: {result: PASSED}

  - name: a failed condition fails
    gate: release
    evidence:
      - <<: *answer
        predicate: {projectStatus: {status: ERROR, conditions: [{status: ERROR, metricKey: new_coverage, actualValue: "41"}]}}
    expect: {result: FAILED}

  - name: a project with no quality gate fails
    gate: release
    evidence:
      - <<: *answer
        predicate: {projectStatus: {status: NONE}}
    expect: {result: FAILED}
