---
# Source: shop/templates/more.yaml
apiVersion: v1
kind: ConfigMap
metadata: {name: settings}
data:
  pod.yaml: |
    containers:
      - image: registry.example.org/shop/never:0

---
# Source: shop/templates/deployment.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop
  annotations:
    note: "Café – image: registry.example.org/shop/app:1.0"
spec:
  selector:
    matchLabels: {app: shop}
  template:
    metadata:
      labels: {app: shop}
    spec:
      initContainers:
        - name: migrate
          image: registry.example.org/shop/app:1.0  # the same build
      containers:
        - name: app
          image: "registry.example.org/shop/app:1.0"
        - args:
          - --upstream
          - registry.example.org/shop/app:1.0
          image: registry.example.org/shop/proxy:2
          name: proxy
      volumes:
        - name: model
          image: {reference: 'registry.example.org/shop/model'}
        - name: settings
          configMap: {name: settings}

---
# Source: shop/templates/more.yaml
apiVersion: batch/v1
kind: CronJob
metadata: {name: report}
spec:
  schedule: "0 3 * * *"
  jobTemplate:
    spec:
      template:
        spec:
          restartPolicy: Never
          containers:
            - {name: report, image: registry.example.org/shop/app:1.0}

---
# Source: shop/templates/more.yaml
# Nothing is rendered here.

---
# Source: shop/templates/more.yaml
apiVersion: monitoring.coreos.com/v1
kind: Prometheus
metadata: {name: metrics}
spec:
  image: registry.example.org/shop/never:0
  containers:
    - name: proxy
      image: registry.example.org/shop/proxy:2
