apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata: {name: release}
spec:
  description: What a provgate binary must meet.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata: {name: only-go-modules, labels: {gate: release}}
spec:
  requireEvidence: true
  matchingStrategy: must-match
  purls: [pkg:golang/**]
---
apiVersion: provgate/v1
kind: PackageUrl
metadata: {name: no-test-code, labels: {gate: release}}
spec:
  description: What only the tests need stays out of the binary.
  matchingStrategy: none-match
  purls: [pkg:golang/github.com/chromedp/**, pkg:golang/pgregory.net/rapid]
---
apiVersion: provgate/v1
kind: Rego
metadata: {name: replays-with-stock-opa, labels: {gate: release}}
spec:
  description: The embedded OPA is the release that the tests replay with.
  predicateTypes: [https://cyclonedx.org/bom]
  params: {opa: v1.22.4}
  module: |
    package release.opa

    allow if input.facts.packages[concat("@", ["pkg:golang/github.com/open-policy-agent/opa", input.params.opa])]
