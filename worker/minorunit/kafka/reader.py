"""Reads one partition, on a connection of its own, from an offset that the caller chooses."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiokafka.errors import CorruptRecordException, KafkaError

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.cluster import Cluster, Partition
from minorunit.kafka.connection import BrokerError, attempt, connecting, let_go, plain_consumer
from minorunit.kafka.salvage import salvage
from minorunit.pipeline.stages import InputRecord

_FETCH_BYTES = 2 * 1024 * 1024
_BATCH_BYTES = 4 * 1024 * 1024
_STEP_RECORDS = 250
_LONG_POLL_MS = 2000
_TOP_UP_MS = 10
_QUIET_SECONDS = 10.0


class PartitionReader:
    def __init__(self, consumer: Any, partition: Partition, offset: int) -> None:
        self._consumer = consumer
        self._partition = partition
        self._native = partition.native()
        self._moved_at = time.monotonic()
        self._end_seen = 0
        self.position = offset
        """The next offset to read. Transaction markers move it too."""

    async def read(self, most_records: int, wait_ms: int) -> list[InputRecord]:
        """Whatever has arrived, at once; it waits only while there is nothing."""
        async with attempt(f"read {self._partition}"):
            try:
                records = await self._take(most_records, wait_ms)
            except (UnicodeDecodeError, KafkaError) as error:
                if not _can_be_salvaged(error):
                    raise
                records, offset = await salvage(self._consumer._client, self._native, self.position)
                self._consumer.seek(self._native, offset)
            position = await self._consumer.position(self._native)
        if position != self.position:
            self.position, self._moved_at = position, time.monotonic()
        return records

    async def _take(self, most_records: int, wait_ms: int) -> list[InputRecord]:
        records: list[InputRecord] = []
        size_bytes, is_topped_up = 0, False
        while len(records) < most_records and size_bytes < _BATCH_BYTES:
            step = min(_STEP_RECORDS, most_records - len(records))
            fetched = await self._consumer.getmany(max_records=step)
            if not fetched and not is_topped_up:
                # What was fetched ahead is as old as the last batch: one more fetch has the rest.
                timeout_ms, is_topped_up = _TOP_UP_MS if records else wait_ms, True
                fetched = await self._consumer.getmany(timeout_ms=timeout_ms, max_records=step)
            if not fetched:
                break
            records += fetched[self._native]
            size_bytes += sum(each.serialized_value_size for each in fetched[self._native])
        return records

    async def check_not_stuck(self, committed_view: Cluster) -> None:
        """A consumer can stay alive but idle after a broker restart. Call while it is quiet."""
        if time.monotonic() - self._moved_at < _QUIET_SECONDS:
            return
        if self.position < self._end_seen:
            raise BrokerError(f"the consumer of {self._partition} has stopped fetching")
        self._end_seen = (await committed_view.end_offsets([self._partition]))[self._partition]
        self._moved_at = time.monotonic()


def _can_be_salvaged(error: Exception) -> bool:
    is_bad_name = isinstance(error, UnicodeDecodeError | CorruptRecordException)
    return is_bad_name or "Control batch did not contain" in str(error)


@asynccontextmanager
async def partition_reader(
    settings: KafkaSettings, partition: Partition, offset: int
) -> AsyncIterator[PartitionReader]:
    consumer = plain_consumer(
        settings,
        # An offset that is gone must be heard of, not jumped over.
        auto_offset_reset="none",
        max_partition_fetch_bytes=_FETCH_BYTES,
        fetch_max_wait_ms=_LONG_POLL_MS,
        consumer_timeout_ms=_LONG_POLL_MS,
    )
    try:
        async with connecting(settings, consumer._client, "partition", what=f"open {partition}"):
            await consumer.start()
            consumer.assign([partition.native()])
            consumer.seek(partition.native(), offset)
        yield PartitionReader(consumer, partition, offset)
    finally:
        await let_go(consumer)
