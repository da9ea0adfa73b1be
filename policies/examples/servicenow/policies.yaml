apiVersion: provgate/v1
kind: FactConnector
metadata:
  name: servicenow-change
spec:
  predicateType: https://ci.example.org/servicenow-change/v1
  method: POST
  uriTemplates: [https://example.service-now.com/api/now/table/change_request]
  bodyTemplate: |
    {
      "type": "standard",
      "short_description": "Release ${request.package.name} ${request.package.version}",
      "correlation_id": "${request.package.checksum}"
    }
  matchAnnotations:
    - {key: deploy.environment, value: production}
  credentialRef: servicenow
  maxConcurrency: 2
---
apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  description: Opens a change request in ServiceNow.
  policySelector:
    matchLabels: {gate: release}
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: servicenow-change
  labels: {gate: release}
spec:
  description: A standard change is on record for this very artifact.
  predicateTypes: [https://ci.example.org/servicenow-change/v1]
  # Only what this server fetched itself, and only its latest answer.
  signedBy: [self]
  judge: newest
  file: servicenow.rego
