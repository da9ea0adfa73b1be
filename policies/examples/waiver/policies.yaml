apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: A deny list with one exception.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: PackageUrl
metadata:
  name: no-abandoned-packages
  labels: {gate: release}
spec:
  requireEvidence: true
  matchingStrategy: none-match
  purls: [pkg:npm/request, pkg:npm/left-pad]
---
apiVersion: provgate/v1
kind: Waiver
metadata:
  name: shop-keeps-request
spec:
  policy: PackageUrl/no-abandoned-packages
  artifacts: [pkg:npm/shop]
  items: [pkg:npm/request]
  reason: The payment client is moving to fetch.
  owner: The payments team
  # Far off only so that this example stays in force. Give a real waiver weeks.
  expires: 2099-03-31
