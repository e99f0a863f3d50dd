"""A group's records, one at a time, and the one place that commits their offsets."""

import asyncio
import logging
import time
from typing import Any

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError

from minorunit.subscriber._connection import CLOSE_SECONDS
from minorunit.subscriber._errors import SubscriberError

_COMMIT_EVERY_SECONDS = 1.0
_POLL_MS = 1000
_log = logging.getLogger("minorunit.subscriber")


class Reader(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer = consumer
        self._topic = topic
        self._uncommitted: dict[TopicPartition, int] = {}
        self._commit_due_at = time.monotonic() + _COMMIT_EVERY_SECONDS

    async def start(self) -> None:
        self._consumer.subscribe([self._topic], listener=self)
        await self._consumer.start()
        await self._refuse_a_gap()

    def partitions(self) -> list[TopicPartition]:
        numbers = self._consumer.partitions_for_topic(self._topic) or ()
        return [TopicPartition(self._topic, each) for each in sorted(numbers)]

    async def next_record(self) -> Any:
        """Nothing is awaited between taking a record and returning it, so cancelling loses none."""
        # aiokafka returns what it has fetched without letting any other task run.
        await asyncio.sleep(0)
        if time.monotonic() >= self._commit_due_at:
            await self._commit()
        while True:
            # One at a time, so that we hold none of a partition that a rebalance takes away.
            wait_ms = 0 if self._uncommitted else _POLL_MS
            for records in (
                await self._consumer.getmany(timeout_ms=wait_ms, max_records=1)
            ).values():
                return records[0]
            await self._commit()

    def mark_handled(self, record: Any) -> None:
        self._uncommitted[TopicPartition(record.topic, record.partition)] = record.offset + 1

    async def commit_if_possible(self) -> None:
        """A failure only repeats events, so it must neither hang nor hide the caller's error."""
        try:
            async with asyncio.timeout(CLOSE_SECONDS):
                await self._commit()
        except (KafkaError, TimeoutError) as error:
            _log.warning("Offsets were not committed, so some events will come again: %r", error)

    async def on_partitions_revoked(self, revoked: object) -> None:
        await self.commit_if_possible()

    def on_partitions_assigned(self, assigned: object) -> None:
        """aiokafka goes on from the committed offsets by itself."""

    async def _commit(self) -> None:
        self._commit_due_at = time.monotonic() + _COMMIT_EVERY_SECONDS
        handled, ours = dict(self._uncommitted), self._consumer.assignment()
        if offsets := {each: offset for each, offset in handled.items() if each in ours}:
            try:
                await self._consumer.commit(offsets)
            except (CommitFailedError, IllegalStateError):
                _log.info("The group has rebalanced, so some events will come again.")
        # A rebalance commits beside the caller, who may have handled more meanwhile.
        self._uncommitted = dict(self._uncommitted.items() - handled.items())

    async def _refuse_a_gap(self) -> None:
        """aiokafka would go on from the oldest record that is left, and say nothing."""
        starts = await self._consumer.beginning_offsets(self.partitions())
        for partition, start in starts.items():
            committed = await self._consumer.committed(partition) if start else None
            if committed is not None and committed < start:
                raise SubscriberError(
                    f"offsets {committed} to {start - 1} of {self._topic}, partition "
                    f"{partition.partition}, were deleted before this group had read them"
                )
