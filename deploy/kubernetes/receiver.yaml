# Apart from the workers, so that webhooks are taken in while those restart or the store is down.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: minorunit-receiver
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: minorunit-receiver }
  template:
    metadata:
      labels: { app.kubernetes.io/name: minorunit-receiver }
    spec:
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: minorunit-receiver }
      containers:
        - name: receiver
          image: minorunit
          args: [receiver]
          env:
            - { name: MINORUNIT_RECEIVER__LISTEN, value: "0.0.0.0:8081" }
            - { name: MINORUNIT_KAFKA__SASL_USERNAME, value: minorunit-receiver }
            - name: MINORUNIT_KAFKA__SASL_PASSWORD
              valueFrom: { secretKeyRef: { name: minorunit, key: kafka-receiver-password } }
            - name: STRIPE_WEBHOOK_SECRET
              valueFrom: { secretKeyRef: { name: minorunit, key: stripe-webhook-secret } }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: webhooks, containerPort: 8081 }
          lifecycle:
            # Requests still arrive for a moment after a pod has left its Service.
            preStop:
              exec: { command: [sleep, "5"] }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          # An outage of Kafka fails only /readyz, so it restarts nothing.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/minorunit, readOnly: true }
      volumes:
        - name: config
          configMap: { name: minorunit }
---
# Point your HTTPS ingress at this Service, and at no other.
apiVersion: v1
kind: Service
metadata:
  name: minorunit-webhooks
spec:
  selector: { app.kubernetes.io/name: minorunit-receiver }
  ports:
    - { name: webhooks, port: 80, targetPort: webhooks }
---
# Lists every pod for Prometheus, the unready ones too.
apiVersion: v1
kind: Service
metadata:
  name: minorunit-receiver
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: minorunit-receiver }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: minorunit-receiver
spec:
  maxUnavailable: 1
  # An outage makes every pod unready, and must not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: minorunit-receiver }
