"""FastStream on aiokafka, at least once, with the orders in memory."""

import orjson
import uvloop
from faststream import FastStream
from faststream.kafka import KafkaBroker, KafkaMessage

from bench.contestants.shared import KAFKA, decide, new_order

SUBSCRIPTION = {
    "group_id": KAFKA.group_id,
    "auto_offset_reset": "earliest",
    "isolation_level": "read_committed",
}

orders = {}
# Without a logger, since a line per message would cost it dearly.
broker = KafkaBroker(KAFKA.bootstrap_servers, logger=None)


async def undecoded(message):
    return message.body


@broker.subscriber(KAFKA.expected_topic, batch=True, decoder=undecoded, **SUBSCRIPTION)
async def remember(message: KafkaMessage):
    for record in message.raw_message:
        orders[record.key] = new_order(orjson.loads(record.value))


def outcome(record):
    """The topic and the value to publish, or None."""
    result = decide(orders[record.key], record.value, record.headers, record.timestamp)
    if result is None:
        return None
    topic = KAFKA.dead_letter_topic if "reason" in result else KAFKA.normalized_topic
    return topic, orjson.dumps(result)


def run():
    uvloop.run(FastStream(broker, logger=None).run())
