"""The ceiling: a transactional copy with aiokafka's batch builder, which looks at no record."""

import asyncio

import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from bench.contestants.shared import KAFKA

_BATCH_BYTES = 900_000
_FETCH_BYTES = 2 * 1024 * 1024


async def copy_partition(number: int) -> None:
    """A consumer and a producer per partition, so that one's transaction overlaps another's."""
    servers = {"bootstrap_servers": KAFKA.bootstrap_servers}
    source = TopicPartition(KAFKA.raw_topic, number)
    consumer = AIOKafkaConsumer(
        **servers,
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        max_partition_fetch_bytes=_FETCH_BYTES,
    )
    name = f"{KAFKA.group_id}-{number}"
    producer = AIOKafkaProducer(**servers, transactional_id=name, max_batch_size=_BATCH_BYTES)
    async with consumer, producer:
        consumer.assign([source])
        print("ready", flush=True)
        while True:
            records = (await consumer.getmany(timeout_ms=1000)).get(source)
            if records:
                async with producer.transaction():
                    deliveries = await send(producer, records, number)
                    offsets = {source: records[-1].offset + 1}
                    await producer.send_offsets_to_transaction(offsets, KAFKA.group_id)
                    await asyncio.gather(*deliveries)


async def send(producer: AIOKafkaProducer, records: list, number: int) -> list:
    batches = [producer.create_batch()]
    for each in records:
        while not batches[-1].append(
            key=each.key, value=each.value, timestamp=None, headers=list(each.headers)
        ):
            batches.append(producer.create_batch())
    topic = KAFKA.normalized_topic
    return [await producer.send_batch(each, topic, partition=number) for each in batches]


async def main() -> None:
    await asyncio.gather(*map(copy_partition, range(6)))


uvloop.run(main())
