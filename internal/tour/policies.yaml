apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: release}
spec:
  description: Every build that is to be published.
  policySelector: {matchLabels: {gate: release}}
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: production}
spec:
  description: Every deploy to production.
  policySelector: {matchLabels: {gate: production}}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata: {name: no-log4shell, labels: {gate: release}}
spec:
  description: No log4j-core with Log4Shell or its follow-ups.
  remediation: Upgrade log4j-core to 2.17.1 or later.
  matchingStrategy: none-match
  purls:
    - {purl: pkg:maven/org.apache.logging.log4j/log4j-core, range: ">=2.0-beta9|<2.17.1"}
---
apiVersion: provgate/v1
kind: Licenses
metadata: {name: permissive-only, labels: {gate: release}}
spec:
  description: Only licences that put no terms on our own code.
  remediation: Replace these packages, or have their licences approved.
  matchingStrategy: must-match
  licenses: [Apache-2.0, MIT, BSD-*, ISC]
---
apiVersion: provgate/v1
kind: PackageUrl
metadata: {name: no-abandoned-packages, labels: {gate: release}}
spec:
  description: Nothing that its authors have given up.
  remediation: Move to a library that is kept up.
  enforcement: warn
  matchingStrategy: none-match
  purls: [pkg:npm/request, pkg:maven/commons-httpclient/commons-httpclient]
---
apiVersion: provgate/v1
kind: Rego
metadata: {name: small-footprint, labels: {gate: release}}
spec:
  description: A service has a bounded number of dependencies.
  predicateTypes: [https://cyclonedx.org/bom]
  params: {most: 20000}
  module: |
    package checks.footprint

    allow if {
    	count(input.facts.packages) <= input.params.most
    }
---
apiVersion: provgate/v1
kind: VerificationSummary
metadata: {name: passed-release, labels: {gate: production}}
spec:
  description: It has a pass at the release gate.
  signedBy: self
  matchingStrategy: must-match
  summaryRequirements:
    - {policyUri: /policies/PolicyScanDefinition/release, verificationResult: PASSED}
---
apiVersion: provgate/v1
kind: Vulnerabilities
metadata: {name: nothing-high, labels: {gate: production}}
spec:
  description: No known vulnerability of high severity or worse.
  remediation: Upgrade to a fixed version.
  failOn: high
---
apiVersion: provgate/v1
kind: Waiver
metadata: {name: invoice-pdf-licence}
spec:
  policy: Licenses/permissive-only
  artifacts: [pkg:maven/org.example.payments/billing]
  items: [pkg:maven/org.example.vendor/invoice-pdf]
  reason: We hold a commercial licence, which is up for renewal.
  owner: Payments
  expires: {{day 7}}
---
apiVersion: provgate/v1
kind: Waiver
metadata: {name: snakeyaml-migration}
spec:
  policy: Vulnerabilities/nothing-high
  artifacts: [pkg:maven/org.example.warehouse/stock]
  items: [CVE-2022-1471]
  reason: It parses only its own configuration, and the move to 2.x is under way.
  owner: Warehouse
  expires: {{day -3}}
---
apiVersion: provgate/v1
kind: Waiver
metadata: {name: ranking-model-licence}
spec:
  policy: Licenses/permissive-only
  artifacts: [pkg:pypi/recommender]
  items: [pkg:pypi/example-ranker]
  reason: Legal has approved it for internal services.
  owner: Data
  expires: {{day 120}}
