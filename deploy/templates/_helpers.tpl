{{- define "name" -}}
{{ ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) | trunc 53 | trimSuffix "-" }}
{{- end }}

{{- define "labels" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- /* Takes root, role, replicas, args, port, settings and, for the site, claim. */}}
{{- define "deployment" -}}
{{- $values := .root.Values -}}
{{- $labels := printf "%s\napp.kubernetes.io/component: %s" (include "labels" .root) .role -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "name" .root }}-{{ .role }}
  labels: {{- $labels | nindent 4 }}
spec:
  replicas: {{ .replicas }}
  {{- if .claim }}
  strategy: { type: Recreate }
  {{- end }}
  selector:
    matchLabels: {{- $labels | nindent 6 }}
  template:
    metadata:
      labels: {{- $labels | nindent 8 }}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      # The work in hand gets about 30 s.
      terminationGracePeriodSeconds: 45
      imagePullSecrets: {{ toJson $values.imagePullSecrets }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- $labels | nindent 14 }}
      containers:
        - name: {{ .role }}
          image: {{ $values.image | quote }}
          command: [node, dist/cli/main.js]
          args: {{ toJson .args }}
          envFrom:
            {{- range $values.existingConfigMaps }}
            - configMapRef: { name: {{ quote . }} }
            {{- end }}
            {{- range $values.existingSecrets }}
            - secretRef: { name: {{ quote . }} }
            {{- end }}
          env:
            {{- range $name, $value := merge (dict "TMPDIR" "/tmp") .settings $values.env }}
            - name: {{ quote $name }}
              value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
            {{- end }}
          ports:
            - { name: {{ ternary "metrics" "http" (empty .claim) }}, containerPort: {{ .port }} }
          startupProbe:
            httpGet: { path: /healthz, port: {{ .port }} }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: {{ .port }} }
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: {{ .port }} }
            timeoutSeconds: 10
          resources: {{ toJson (get $values .role).resources }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            {{- if .claim }}
            - { name: data, mountPath: /data }
            {{- end }}
            {{- range $values.volumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - { name: tmp, emptyDir: {} }
        {{- if .claim }}
        - { name: data, persistentVolumeClaim: { claimName: {{ quote .claim }} } }
        {{- end }}
        {{- range $values.volumes }}
        - {{ toJson . }}
        {{- end }}
{{- end }}
