# See docs/running-an-election.md. No cluster has run this chart.

# Required: what you built from the Dockerfile, with its tag or digest.
image: ''
imagePullSecrets: []

# Secrets and ConfigMaps that you have, such as Windmill's. Each key is a setting of
# docs/settings.md. A later one wins, and `env` wins over all.
existingSecrets: []
existingConfigMaps: []
env: {}

# For files that settings name, such as a server's CA. Every pod gets them.
volumes: []
volumeMounts: []

# The sizes follow docs/performance.md, for 1,200 events a second and boards of up to 10 million rows.
bridge:
  # The second stands by.
  replicas: 2
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    limits: { memory: 1Gi }

worker:
  replicas: 2
  resources:
    requests: { cpu: '1', memory: 1Gi }
    limits: { memory: 2Gi }

# Always one pod, since sessions live in its memory.
web:
  enabled: true
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 1Gi }
  # For the index and the access record. It outlasts `helm uninstall`.
  storage:
    size: 20Gi
    className: ''
    existingClaim: ''
  # A host makes an Ingress, and gives the site its address.
  ingress:
    host: ''
    className: ''
    tlsSecret: ''
    annotations: {}

monitoring:
  serviceMonitor: false
  prometheusRule: false
  # A ConfigMap for Grafana's sidecar.
  dashboard: false
  # What your Prometheus selects by.
  labels: {}
