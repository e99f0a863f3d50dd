"""Follows topics' committed records as they come."""

from collections.abc import AsyncIterator

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import attempt, connecting, let_go, plain_consumer
from minorunit.pipeline.stages import InputRecord

_WAIT_MS = 200


async def follow(
    settings: KafkaSettings, topics: list[str], since_ms: int
) -> AsyncIterator[list[InputRecord]]:
    """Never ends. It joins no group and commits nothing."""
    async with Cluster(settings, read_committed=True) as cluster:
        starts = await cluster.offsets_at(dict.fromkeys(await cluster.partitions(topics), since_ms))
    consumer = plain_consumer(settings, auto_offset_reset="earliest")
    try:
        async with connecting(settings, consumer._client, "partition", what="open the topics"):
            await consumer.start()
            consumer.assign([each.native() for each in starts])
            for partition, offset in starts.items():
                consumer.seek(partition.native(), offset)
        while True:
            async with attempt("read the topics"):
                fetched = await consumer.getmany(timeout_ms=_WAIT_MS)
            records = [record for each in fetched.values() for record in each]
            yield sorted(records, key=lambda record: record.timestamp)
    finally:
        await let_go(consumer)
