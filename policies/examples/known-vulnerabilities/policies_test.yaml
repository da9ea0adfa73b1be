# A test asks nobody. It gives the answer that a scan would have stored.
tests:
  - name: a high finding fails
    gate: release
    evidence:
      - &sbom
        predicateType: https://cyclonedx.org/bom
        predicate: {components: [{purl: pkg:npm/widget@1.0.0}]}
      - &answer
        predicateType: https://policies.gradle.com/dependency-insights/v1
        predicate:
          purls:
            pkg:npm/widget@1.0.0:
              vulnerabilities:
                - id: GHSA-0000-0000-0001
                  aliases: [CVE-2030-0001]
                  severity: [{type: CVSS_V3, score: CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H}]
                  fixedVersions: [1.0.1]
    expect: {result: FAILED, items: [GHSA-0000-0000-0001]}

  - name: a VEX statement clears it, under either name
    gate: release
    evidence:
      - *sbom
      - *answer
      - predicateType: https://openvex.dev/ns
        signers: [publisher]
        predicate:
          statements:
            - vulnerability: {name: CVE-2030-0001}
              products: [{"@id": pkg:npm/widget@1.0.0}]
              status: not_affected
    expect: {result: PASSED}

  - name: without an SBOM there is nothing to look up
    gate: release
    expect: {result: FAILED}
