{{- $settings := dict "ELECTORAL_LOG_HTTP_HOST" "0.0.0.0" "ELECTORAL_LOG_HTTP_PORT" "9464" }}
{{- range $role := list "bridge" "worker" }}
---
{{ include "deployment" (dict "root" $ "role" $role "replicas" (get $.Values $role).replicas "args" (list "run" "--role" $role) "port" 9464 "settings" $settings) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "name" $ }}-{{ $role }}
  labels: {{- include "labels" $ | nindent 4 }}
spec:
  maxUnavailable: 1
  # No pod is ready while a server is down, and that must not stop a drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "labels" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $role }}
{{- end }}
