tests:
  - name: a tagged release passes
    gate: release
    evidence:
      - &provenance
        predicateType: https://slsa.dev/provenance/v0.2
        signers: [slsa-generator]
        predicate:
          builder: {id: https://github.com/slsa-framework/slsa-github-generator/.github/workflows/generator_generic_slsa3.yml@refs/tags/v2.1.0}
          buildType: https://github.com/slsa-framework/slsa-github-generator/generic@v1
          invocation:
            configSource: {uri: git+https://github.com/example-org/shop@refs/tags/v2.1.0}
          metadata: {completeness: {parameters: true}}
          materials: [{uri: git+https://github.com/example-org/shop@refs/tags/v2.1.0, digest: {sha1: c0ffee}}]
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
          builder: {id: https://github.com/slsa-framework/slsa-github-generator/.github/workflows/generator_generic_slsa3.yml@refs/tags/v2.1.0}
          buildType: https://github.com/slsa-framework/slsa-github-generator/generic@v1
          invocation:
            configSource: {uri: git+https://github.com/stranger/shop@refs/tags/v2.1.0}
          metadata: {completeness: {parameters: true}}
          materials: [{uri: git+https://github.com/stranger/shop@refs/tags/v2.1.0, digest: {sha1: c0ffee}}]
    expect: {result: FAILED, items: [github.com/stranger/shop]}
