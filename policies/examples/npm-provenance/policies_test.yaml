tests:
  - name: a tagged release passes
    gate: release
    evidence:
      - &provenance
        predicateType: https://slsa.dev/provenance/v1
        signers: [shop-workflow]
        predicate:
          buildDefinition:
            buildType: https://slsa-framework.github.io/github-actions-buildtypes/workflow/v1
            externalParameters:
              workflow: {repository: https://github.com/example-org/shop, ref: refs/tags/v2.1.0, path: .github/workflows/release.yml}
          runDetails:
            builder: {id: https://github.com/actions/runner/github-hosted}
    expect: {result: PASSED}

  - name: the same claims from another signer fail
    gate: release
    evidence: [{<<: *provenance, signers: [publisher]}]
    expect: {result: FAILED}

  - name: a fork's build fails
    gate: release
    evidence:
      - <<: *provenance
        predicate:
          buildDefinition:
            buildType: https://slsa-framework.github.io/github-actions-buildtypes/workflow/v1
            externalParameters:
              workflow: {repository: https://github.com/stranger/shop, ref: refs/tags/v2.1.0, path: .github/workflows/release.yml}
          runDetails:
            builder: {id: https://github.com/actions/runner/github-hosted}
    expect: {result: FAILED, items: [github.com/stranger/shop]}
