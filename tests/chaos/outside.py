"""The gateway, the subscriber and the operator. They use librdkafka, which the worker does not."""

import logging
import time

import orjson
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

    def __init__(self, kafka, patience_seconds):
        self._patience_seconds = patience_seconds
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
        for topic, partition, value, key in records:
            self._producer.produce(self._topics[topic], value, key, partition=partition)
        self._producer.poll(0)

    def flush(self):
        unsent = self._producer.flush(self._patience_seconds)
        assert not unsent and not self._failures, f"{unsent} unsent; {self._failures[:3]}"


class Subscriber:
    """Follows the events as they are committed, through any outage."""

    def __init__(self, kafka, partitions):
        self._consumer = _consumer(kafka, kafka.normalized_topic, partitions, fetch_wait_ms=500)
        self._read_to = dict.fromkeys(range(partitions), 0)

    def news(self):
        """Yields the key and the value of each that has been fetched by now."""
        while messages := self._consumer.consume(5000, 0):
            for message in messages:
                if not message.error():
                    yield message.key(), message.value()
                elif message.error().code() == KafkaError._PARTITION_EOF:
                    self._read_to[message.partition()] = message.offset()

    def has_read(self, end_offsets):
        return all(self._read_to[number] >= end for (_, number), end in end_offsets.items())

    def close(self):
        self._consumer.close()


def _consumer(kafka, topic, partitions, fetch_wait_ms=20):
    reading = {
        "group.id": "checker",
        "enable.auto.commit": False,
        "isolation.level": "read_committed",
        "enable.partition.eof": True,
        "auto.offset.reset": "earliest",
        "fetch.wait.max.ms": fetch_wait_ms,
        "fetch.queue.backoff.ms": 20,
    }
    consumer = Consumer(_options(kafka) | reading)
    consumer.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in range(partitions)])
    return consumer


def read_committed(kafka, topic, partitions, patience_seconds):
    """Yields the JSON of every record. Call when no transaction is open."""
    consumer = _consumer(kafka, topic, partitions)
    unfinished = set(range(partitions))
    deadline = time.monotonic() + patience_seconds
    try:
        while unfinished:
            assert time.monotonic() < deadline, f"{topic} cannot be read to its end"
            for message in consumer.consume(5000, 0.05):
                if not message.error():
                    yield orjson.loads(message.value())
                elif message.error().code() == KafkaError._PARTITION_EOF:
                    unfinished.discard(message.partition())
                else:
                    raise KafkaException(message.error())
    finally:
        consumer.close()


def rewind_group(kafka, topics, partitions):
    return move_group(kafka, {(topic, each): 0 for topic in topics for each in range(partitions)})


def move_group(kafka, offsets):
    """As `kafka-consumer-groups --reset-offsets`. False while it has members."""
    starts = [TopicPartition(*partition, offset) for partition, offset in offsets.items()]
    admin = AdminClient(_options(kafka))
    request = ConsumerGroupTopicPartitions(kafka.group_id, starts)
    try:
        answer = admin.alter_consumer_group_offsets([request])[kafka.group_id].result()
    except KafkaException as error:
        if error.args[0].code() not in (KafkaError.UNKNOWN_MEMBER_ID, KafkaError._TIMED_OUT):
            raise
        return False
    return not any(each.error for each in answer.topic_partitions)


def leaders(kafka, topic):
    """The node that leads each partition, and the fewest replicas that any topic has in sync."""
    admin = AdminClient(_options(kafka))
    try:
        topics = admin.list_topics(timeout=5).topics
    except KafkaException:
        topics = {}
    in_sync = [len(each.isrs) for one in topics.values() for each in one.partitions.values()]
    found = topics[topic].partitions if topic in topics else {}
    return {number: each.leader for number, each in found.items()}, min(in_sync, default=0)
