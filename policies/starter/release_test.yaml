tests:
  - name: an artifact without an SBOM fails
    gate: release
    expect: {result: FAILED}

  - name: a patched log4j passes
    gate: release
    evidence:
      - predicateType: https://cyclonedx.org/bom
        predicate:
          components:
            - {purl: pkg:maven/org.apache.logging.log4j/log4j-core@2.17.1}
            - {purl: pkg:maven/org.apache.logging.log4j/log4j-core@2.12.4}
    expect: {result: PASSED, status: satisfied}

  - name: Log4Shell and sabotaged releases fail
    gate: release
    evidence:
      - predicateType: https://cyclonedx.org/bom
        predicate:
          components:
            - {purl: pkg:maven/org.apache.logging.log4j/log4j-core@2.14.1}
            - {purl: pkg:npm/ua-parser-js@0.7.29}
            - {purl: pkg:npm/ua-parser-js@0.7.30}
    expect:
      result: FAILED
      items: [pkg:maven/org.apache.logging.log4j/log4j-core@2.14.1, pkg:npm/ua-parser-js@0.7.29]

  - name: a network copyleft licence and a missing version only warn
    gate: release
    evidence:
      - predicateType: https://cyclonedx.org/bom
        predicate:
          components:
            - {purl: pkg:npm/charts, licenses: [{expression: AGPL-3.0-only}]}
    expect:
      result: PASSED
      policies:
        Licenses/network-copyleft: {status: warned, items: [pkg:npm/charts]}
        Rego/versions-known: {status: warned, items: [pkg:npm/charts]}

  - name: a critical finding fails
    policy: Vulnerabilities/no-critical-findings
    evidence:
      - predicateType: https://in-toto.io/attestation/vulns/v0.2
        predicate:
          scanner:
            result:
              - {id: CVE-2030-0001, severity: [{method: nvd, score: "9.8"}]}
              - {id: CVE-2030-0002, severity: [{method: nvd, score: "7.5"}]}
    expect: {status: unsatisfied, items: [CVE-2030-0001]}
