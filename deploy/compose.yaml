# Everything on one machine, with one copy of the data. See docs/deployment.md.
name: minorunit

x-minorunit: &minorunit
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  volumes:
    - ./minorunit.example.toml:/etc/minorunit/minorunit.toml:ro
  environment:
    MINORUNIT_KAFKA__BOOTSTRAP_SERVERS: kafka:19092
    MINORUNIT_STORE__URL: postgresql://minorunit:${POSTGRES_PASSWORD:?}@postgres:5432/minorunit
    MINORUNIT_RECEIVER__LISTEN: 0.0.0.0:8081
    OPS_TOKEN: ${OPS_TOKEN:?}
    STRIPE_WEBHOOK_SECRET: ${STRIPE_WEBHOOK_SECRET:?}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      CLUSTER_ID: minorunit-compose-000A
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # The defaults need three brokers, and no transaction would start.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 30s
      retries: 10
    restart: unless-stopped

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: minorunit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since a first start briefly runs a server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, minorunit]
      interval: 5s
      retries: 12
    restart: unless-stopped

  topics:
    <<: *minorunit
    command: [topics, create]
    depends_on:
      kafka: { condition: service_healthy }

  # With receiver.listen set, the worker also receives the webhooks.
  worker:
    <<: *minorunit
    command: [run]
    depends_on:
      topics: { condition: service_completed_successfully }
      postgres: { condition: service_healthy }
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:8081:8081"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8080/readyz", timeout=3)
      interval: 10s
      start_period: 60s
    # Time to finish the batch in hand and leave the group, even on a slow broker.
    stop_grace_period: 45s
    restart: unless-stopped

volumes:
  kafka:
  postgres:
