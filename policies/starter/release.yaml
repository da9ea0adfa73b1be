apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: A first gate for any artifact that has an SBOM.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata:
  name: no-sabotaged-releases
  labels: {gate: release}
spec:
  description: There is an SBOM, and it lists none of these releases that shipped malware.
  # The one policy here that demands evidence, so that an artifact without an SBOM fails.
  requireEvidence: true
  matchingStrategy: none-match
  purls:
    - pkg:npm/flatmap-stream
    - pkg:npm/event-stream@3.3.6
    - pkg:npm/eslint-scope@3.7.2
    - {purl: pkg:npm/ua-parser-js, range: "0.7.29|0.8.0|1.0.0"}
    - {purl: pkg:npm/coa, range: "2.0.3|2.0.4|2.1.1|2.1.3|3.0.1|3.1.3"}
    - {purl: pkg:npm/rc, range: "1.2.9|1.3.9|2.3.9"}
    - {purl: pkg:npm/node-ipc, range: ">=10.1.1|<10.1.3"}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata:
  name: no-log4shell
  labels: {gate: release}
spec:
  description: No log4j-core with Log4Shell or its follow-ups.
  remediation: Upgrade log4j-core to 2.17.1 or later.
  matchingStrategy: none-match
  purls:
    # 2.3.2 and 2.12.4 are the fixed releases for Java 6 and 7.
    - {purl: pkg:maven/org.apache.logging.log4j/log4j-core, range: ">=2.0-beta9|!=2.3.2|!=2.12.4|<2.17.1"}
---
apiVersion: provgate/v1
kind: Vulnerabilities
metadata:
  name: no-critical-findings
  labels: {gate: release}
spec:
  description: If a report is attached, or the SBOM lists findings, none is critical.
  # Add `lookup: true` to ask OSV about the SBOM's packages.
  requireEvidence: false
  failOn: critical
  # Most advisories of Go have no severity.
  unknownSeverity: warn
---
apiVersion: provgate/v1
kind: Licenses
metadata:
  name: network-copyleft
  labels: {gate: release}
spec:
  description: Points out licences whose terms apply to running a service.
  remediation: Check that these terms suit the way that you ship.
  enforcement: warn
  requireEvidence: false
  matchingStrategy: none-match
  licenses: [AGPL-*, SSPL-*]
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: versions-known
  labels: {gate: release}
spec:
  description: Every package in the SBOM has a version.
  remediation: Make the SBOM from a lock file or from the built artifact.
  enforcement: warn
  requireEvidence: false
  predicateTypes: [https://cyclonedx.org/bom, https://spdx.dev/Document, "urn:provgate:format:syft"]
  file: versions_known.rego
