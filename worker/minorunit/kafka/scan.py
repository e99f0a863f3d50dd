"""Reads a topic's committed records to its end."""

from collections.abc import AsyncIterator

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.reader import partition_reader
from minorunit.pipeline.stages import InputRecord

_STEP_RECORDS = 1000
_WAIT_MS = 50


async def scan(
    settings: KafkaSettings, topic: str, *, since_ms: int | None = None
) -> AsyncIterator[list[InputRecord]]:
    """One partition after another, in steps, to the end at the time of the call.

    An open transaction hides the committed records behind it, so it is waited for.
    """
    async with Cluster(settings) as cluster, Cluster(settings, read_committed=True) as committed:
        partitions = await cluster.partitions([topic])
        ends = await cluster.end_offsets(partitions)
        if since_ms is None:
            starts = await cluster.first_offsets(partitions)
        else:
            starts = await cluster.offsets_at(dict.fromkeys(partitions, since_ms))
        for partition in partitions:
            end = ends[partition]
            if starts[partition] >= end:
                continue
            async with partition_reader(settings, partition, starts[partition]) as reader:
                # Markers take offsets but are never returned, so only the position tells the end.
                while reader.position < end:
                    records = await reader.read(_STEP_RECORDS, _WAIT_MS)
                    if records := [each for each in records if each.offset < end]:
                        yield records
                    else:
                        await reader.check_not_stuck(committed)
