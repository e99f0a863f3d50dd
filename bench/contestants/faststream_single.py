"""FastStream as its documentation shows it: one message in, one publish awaited."""

from faststream.kafka import KafkaMessage

from bench.contestants.faststream_apps import KAFKA, SUBSCRIPTION, broker, outcome, run, undecoded


@broker.subscriber(KAFKA.raw_topic, decoder=undecoded, **SUBSCRIPTION)
async def handle(message: KafkaMessage):
    if result := outcome(message.raw_message):
        topic, value = result
        await broker.publish(value, topic, key=message.raw_message.key)


run()
