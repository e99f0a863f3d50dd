apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: minorunit-worker
spec:
  scaleTargetRef:
    name: minorunit-worker
  # Never 0: the workers report the lag, and they end the waits.
  minReplicaCount: 2
  # The raw topic's partitions. A further worker would get no new callbacks.
  maxReplicaCount: 6
  advanced:
    horizontalPodAutoscalerConfig:
      # Each change pauses every partition for a rebalance, so changes are kept rare.
      behavior:
        scaleUp: { stabilizationWindowSeconds: 60 }
        scaleDown: { stabilizationWindowSeconds: 900 }
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090
        # Every worker reports the whole group's lag, so a plain sum would grow with the replicas.
        query: sum(max by (topic, partition) (minorunit_lag_records))
        # Records for each worker.
        threshold: "5000"
        # While Kafka is down the lag is unknown, which is not 0.
        ignoreNullValues: "false"
