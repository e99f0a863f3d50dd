"""The gateway, the subscriber and the operator. They use librdkafka, which the worker does not."""

import json
import logging
import time

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    ConsumerGroupTopicPartitions,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient

_PATIENCE_SECONDS = 120
# It narrates every outage.
_SILENT = logging.Logger("librdkafka", logging.CRITICAL + 1)


def _options(kafka):
    return {
        "bootstrap.servers": kafka.bootstrap_servers,
        "reconnect.backoff.max.ms": 500,
        "logger": _SILENT,
    }


class Gateway:
    """Writes each record once, however long the brokers are away."""

    def __init__(self, kafka):
        self._topics = {"raw": kafka.raw_topic, "expected": kafka.expected_topic}
        self._failures = []
        reliable = {
            "enable.idempotence": True,
            "message.timeout.ms": 0,
            "queue.buffering.max.messages": 0,
            "delivery.report.only.error": True,
            "on_delivery": lambda error, _: self._failures.append(error),
        }
        self._producer = Producer(_options(kafka) | reliable)

    def send(self, records):
        for topic, partition, value in records:
            self._producer.produce(self._topics[topic], value, partition=partition)
        self._producer.poll(0)

    def flush(self):
        unsent = self._producer.flush(_PATIENCE_SECONDS)
        assert not unsent and not self._failures, f"{unsent} unsent; {self._failures[:3]}"


def read_committed(kafka, topic, partitions):
    """The JSON of every record. Call when no transaction is open."""
    reading = {
        "group.id": "checker",
        "enable.auto.commit": False,
        "isolation.level": "read_committed",
        "enable.partition.eof": True,
        "fetch.wait.max.ms": 20,
    }
    consumer = Consumer(_options(kafka) | reading)
    values, unfinished = [], set(range(partitions))
    deadline = time.monotonic() + _PATIENCE_SECONDS
    try:
        consumer.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in unfinished])
        while unfinished:
            assert time.monotonic() < deadline, f"{topic} cannot be read to its end"
            for message in consumer.consume(5000, 0.05):
                if not message.error():
                    values.append(json.loads(message.value()))
                elif message.error().code() == KafkaError._PARTITION_EOF:
                    unfinished.discard(message.partition())
                else:
                    raise KafkaException(message.error())
    finally:
        consumer.close()
    return values


def rewind_group(kafka, topics, partitions):
    """As `kafka-consumer-groups --reset-offsets --to-earliest`. False while it has members."""
    starts = [TopicPartition(topic, each, 0) for topic in topics for each in range(partitions)]
    admin = AdminClient(_options(kafka))
    request = ConsumerGroupTopicPartitions(kafka.group_id, starts)
    try:
        answer = admin.alter_consumer_group_offsets([request])[kafka.group_id].result()
    except KafkaException as error:
        if error.args[0].code() != KafkaError.UNKNOWN_MEMBER_ID:
            raise
        return False
    return not any(each.error for each in answer.topic_partitions)


def leaders(kafka, topic):
    """The node that leads each partition, and the fewest replicas that any topic has in sync."""
    admin = AdminClient(_options(kafka))
    try:
        topics = admin.list_topics(timeout=2).topics
    except KafkaException:
        topics = {}
    in_sync = [len(each.isrs) for one in topics.values() for each in one.partitions.values()]
    found = topics[topic].partitions if topic in topics else {}
    return {number: each.leader for number, each in found.items()}, min(in_sync, default=0)
