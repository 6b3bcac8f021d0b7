{{- if .Values.web.enabled }}
{{- $name := printf "%s-web" (include "name" .) }}
{{- $storage := .Values.web.storage }}
{{- $ingress := .Values.web.ingress }}
{{- $settings := dict "ELECTORAL_LOG_WEB_HOST" "0.0.0.0" "ELECTORAL_LOG_WEB_PORT" "8234" "ELECTORAL_LOG_WEB_INDEX_DIR" "/data/help-desk" }}
{{- if $ingress.host }}
{{- $_ := set $settings "ELECTORAL_LOG_WEB_URL" (printf "https://%s" $ingress.host) }}
{{- end }}
{{ include "deployment" (dict "root" . "role" "web" "replicas" 1 "args" (list "web") "port" 8234 "settings" $settings "claim" (default $name $storage.existingClaim)) }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels: {{- include "labels" . | nindent 4 }}
spec:
  selector: {{- include "labels" . | nindent 4 }}
    app.kubernetes.io/component: web
  ports:
    - { name: http, port: 80, targetPort: http }
{{- if not $storage.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ $name }}
  labels: {{- include "labels" . | nindent 4 }}
  annotations:
    # The access record cannot be rebuilt.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $storage.className }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: { storage: {{ quote $storage.size }} }
{{- end }}
{{- if $ingress.host }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ $name }}
  labels: {{- include "labels" . | nindent 4 }}
  annotations: {{ toJson $ingress.annotations }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ quote $ingress.host }}]
      {{- with $ingress.tlsSecret }}
      secretName: {{ quote . }}
      {{- end }}
  rules:
    - host: {{ quote $ingress.host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: {{ $name }}, port: { name: http } }
{{- end }}
{{- end }}
