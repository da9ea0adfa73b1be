apiVersion: v1
data:
  pod.yaml: |
    containers:
      - image: registry.example.org/shop/never:0
kind: ConfigMap
metadata:
  name: settings
  namespace: shop
---
apiVersion: apps/v1
kind: Deployment
metadata:
  annotations:
    note: 'Café – image: registry.example.org/shop/app:1.0'
  name: shop
  namespace: shop
spec:
  selector:
    matchLabels:
      app: shop
  template:
    metadata:
      labels:
        app: shop
    spec:
      containers:
      - image: registry.example.org/shop/app:1.0
        name: app
      - args:
        - --upstream
        - registry.example.org/shop/app:1.0
        image: registry.example.org/shop/proxy:2
        name: proxy
      initContainers:
      - image: registry.example.org/shop/app:1.0
        name: migrate
      volumes:
      - image:
          reference: registry.example.org/shop/model
        name: model
      - configMap:
          name: settings
        name: settings
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: report
  namespace: shop
spec:
  jobTemplate:
    spec:
      template:
        spec:
          containers:
          - image: registry.example.org/shop/app:1.0
            name: report
          restartPolicy: Never
  schedule: 0 3 * * *
---
apiVersion: monitoring.coreos.com/v1
kind: Prometheus
metadata:
  name: metrics
  namespace: shop
spec:
  containers:
  - image: registry.example.org/shop/proxy:2
    name: proxy
  image: registry.example.org/shop/never:0
