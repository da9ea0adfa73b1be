# Two replicas over S3. See docs/operating.md.
apiVersion: v1
kind: ServiceAccount
metadata: {name: provgate}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: provgate}
spec:
  replicas: 2
  selector:
    matchLabels: {app: provgate}
  template:
    metadata:
      labels: {app: provgate}
    spec:
      serviceAccountName: provgate
      terminationGracePeriodSeconds: 370
      containers:
        - name: provgate
          image: images.example.org/provgate
          env:
            - {name: PROVGATE_CONFIG, value: /etc/provgate}
            - {name: PROVGATE_SERVER_BASE_URL, value: "https://provgate.example.org"}
            - {name: PROVGATE_S3_INSTANCES_AUDIT_BUCKET_NAME, value: example-provgate}
            - {name: PROVGATE_S3_INSTANCES_AUDIT_REGION, value: eu-west-1}
          ports:
            - {name: api, containerPort: 8080}
            - {name: management, containerPort: 9090}
          livenessProbe:
            httpGet: {path: /actuator/health/liveness, port: management}
          readinessProbe:
            httpGet: {path: /actuator/health/readiness, port: management}
            timeoutSeconds: 4
          lifecycle:
            preStop:
              sleep: {seconds: 5} # lets the Service drop the pod before its port closes
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts: # no subPath, which would stop policy updates from arriving
            - {name: policies, mountPath: /etc/provgate/policies}
            - {name: secrets, mountPath: /etc/provgate/secrets}
      volumes:
        - {name: policies, configMap: {name: provgate-policies}}
        - {name: secrets, secret: {secretName: provgate-secrets}}
---
apiVersion: v1
kind: Service
metadata: {name: provgate}
spec:
  selector: {app: provgate}
  ports:
    - {name: api, port: 80, targetPort: api}
