# Creates the topics that are missing. Until it has, the other pods exit and are started again.
apiVersion: batch/v1
kind: Job
metadata:
  name: minorunit-topics
spec:
  # A Job cannot be changed, so it makes way for the next apply.
  ttlSecondsAfterFinished: 60
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: topics
          image: minorunit
          args: [topics, create, --partitions, "6"]
          env:
            - { name: MINORUNIT_KAFKA__SASL_USERNAME, value: minorunit-setup }
            - name: MINORUNIT_KAFKA__SASL_PASSWORD
              valueFrom: { secretKeyRef: { name: minorunit, key: kafka-setup-password } }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/minorunit, readOnly: true }
      volumes:
        - name: config
          configMap: { name: minorunit }
