"""The worker's output, as librdkafka and the CloudEvents SDK see it."""

import asyncio
import json
from contextlib import closing
from datetime import datetime
from pathlib import Path

from cloudevents.core.bindings.kafka import KafkaMessage, from_kafka_event
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from jsonschema import Draft202012Validator

from tests.support import traffic

SCHEMAS = Path(__file__).parents[2] / "schemas"

# Every length of murmur2's tail, and bytes above 127, which Java holds as negative.
REFERENCES = [f"{start}{'7' * count}" for start in ("o", "é", "注文-") for count in range(12)]


def read_to_end(kafka, topic):
    options = {
        "bootstrap.servers": kafka.bootstrap_servers,
        "group.id": f"{kafka.group_id}-reader",
        "isolation.level": "read_committed",
        "enable.auto.commit": False,
        "enable.partition.eof": True,
        "check.crcs": True,
    }
    with closing(Consumer(options)) as consumer:
        unread = set(consumer.list_topics(topic, timeout=30).topics[topic].partitions)
        consumer.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in unread])
        messages = []
        while unread:
            message = consumer.poll(30)
            assert message is not None, f"partitions {unread} of {topic} gave no answer"
            if message.error():
                assert message.error().code() == KafkaError._PARTITION_EOF
                unread.discard(message.partition())
            else:
                messages.append(message)
        return messages


def partitions_by_javas_rule(kafka, topic, keys):
    producer = Producer(
        {"bootstrap.servers": kafka.bootstrap_servers, "partitioner": "murmur2_random"}
    )
    placed = {}

    def note(error, message):
        placed[message.key()] = error or message.partition()

    for key in keys:
        producer.produce(topic, b"", key, on_delivery=note)
    assert producer.flush(30) == 0
    return placed


def checked(message, schema_name):
    """The record, held to its schema and to its CloudEvents headers."""
    event = from_kafka_event(KafkaMessage(dict(message.headers()), message.key(), message.value()))
    record = event.get_data()
    schema = json.loads((SCHEMAS / f"{schema_name}.schema.json").read_text())
    Draft202012Validator(schema).validate(record)
    # The schemas allow unknown fields, so a field that they lack would pass unseen.
    assert record.keys() == schema["properties"].keys()
    assert (event.get_specversion(), event.get_id()) == ("1.0", record["id"])
    assert event.get_datacontenttype() == "application/json"
    return event, record


async def test_records_are_valid_cloud_events_on_the_partitions_that_java_picks(site, apache_kafka):
    kafka = site.kafka
    await site.expect(*(traffic.expected(each, 4999) for each in (*REFERENCES, "short")))
    await site.expect({"reference": "no-amount"})
    await site.send(
        *(traffic.payment(each, 4999, intent=f"pi_{n}") for n, each in enumerate(REFERENCES)),
        traffic.refund("pi_0", "re_1", 1000),
        traffic.refund("pi_0", "re_1", 1000, status="failed"),
        traffic.payment("short", 49),
        traffic.payment("forged", 4999, secret="guessed"),
        partition=0,
    )
    await site.produce(kafka.raw_topic, {"value": b"\xff\x00"})
    worker = await site.start_worker()
    await site.settle()
    await worker.stop()

    events = await asyncio.to_thread(read_to_end, kafka, kafka.normalized_topic)
    assert len(events) == len(REFERENCES) + 2
    for message in events:
        event, record = checked(message, "event")
        assert (event.get_type(), event.get_source()) == (record["type"], "/minorunit/stripe-eu")
        assert event.get_time() == datetime.fromisoformat(record["occurred_at"])
        assert message.key().decode() == record["reference"]

    letters = await asyncio.to_thread(read_to_end, kafka, kafka.dead_letter_topic)
    assert sorted(checked(each, "dead-letter")[1]["reason"] for each in letters) == [
        "amount_mismatch",
        "invalid_expected",
        "invalid_signature",
        "malformed",
    ]

    ours = {(each.key(), each.partition()) for each in events + letters}
    keys = {key for key, _ in ours}
    javas = await asyncio.to_thread(partitions_by_javas_rule, kafka, kafka.raw_topic, keys)
    assert ours == set(javas.items())
    assert set(javas.values()) == {0, 1, 2}
