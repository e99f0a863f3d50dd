"""FastStream in batch mode: offsets are committed after the batch's publishes are confirmed."""

import asyncio

from faststream import AckPolicy
from faststream.kafka import KafkaMessage

from bench.contestants.faststream_apps import KAFKA, SUBSCRIPTION, broker, outcome, run, undecoded


@broker.subscriber(
    KAFKA.raw_topic,
    batch=True,
    max_records=2000,
    ack_policy=AckPolicy.ACK,
    decoder=undecoded,
    **SUBSCRIPTION,
)
async def handle(message: KafkaMessage):
    deliveries = []
    for record in message.raw_message:
        if result := outcome(record):
            topic, value = result
            deliveries.append(await broker.publish(value, topic, key=record.key, no_confirm=True))
    await asyncio.gather(*deliveries)


run()
