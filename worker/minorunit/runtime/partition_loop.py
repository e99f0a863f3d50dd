"""Keeps one assigned partition going through errors, until it is told to stop."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from minorunit.clock import now_ms
from minorunit.kafka.cluster import Cluster, Partition
from minorunit.kafka.connection import BrokerError, Fenced
from minorunit.kafka.membership import heartbeat_seconds
from minorunit.kafka.producer import BATCH_BYTES, transactional_producer
from minorunit.kafka.reader import partition_reader
from minorunit.ops.wiring.services import Services
from minorunit.pipeline.pipeline import DEFAULT_RECORD_LIMIT_BYTES
from minorunit.pipeline.stages import InputRecord
from minorunit.runtime.guard import WrongStore
from minorunit.runtime.logs import log, stack_of
from minorunit.runtime.partition_owner import PartitionOwner
from minorunit.runtime.scheduler import Scheduler
from minorunit.store.database import StoreError
from minorunit.store.outbox import Ownership, OwnershipLost

_IDLE_WAIT_MS = 500
# Tiny transactions back to back would keep us and the broker busy, and make every one of them slow.
_BATCH_INTERVAL_SECONDS = 0.09
# The promise is 2 s. The rest is for a receiver whose clock is behind.
_CORRECTION_LAG_MS = 1500
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 3.0
_FINISH_SECONDS = 5.0
_FENCINGS_BEFORE_REJOINING = 3


@dataclass(frozen=True, slots=True)
class Surroundings:
    services: Services
    scheduler: Scheduler
    committed_view: Cluster
    rejoin: Callable[[], None]
    give_up: Callable[[WrongStore], None]


class PartitionLoop:
    def __init__(self, partition: Partition, surroundings: Surroundings) -> None:
        self._partition = partition
        self._name = str(partition)
        self._around = surroundings
        self._settings = surroundings.services.config.settings
        self._health = surroundings.services.health
        self._is_stopping = False
        self._is_in_batch = False
        self._may_have_outbox = False
        self._failures = 0
        self._fencings = 0
        self._health.troubled(self._name, "starting")
        self._task = asyncio.create_task(self._run(), name=self._name)
        self._task.add_done_callback(self._ended)

    async def stop(self) -> None:
        """Lets the batch in hand finish. Cut short, it is left in the outbox for the next owner."""
        try:
            if not self._is_stopping:
                self._is_stopping = True
                if not self._is_in_batch:
                    self._task.cancel()
            await asyncio.wait([self._task], timeout=_FINISH_SECONDS)
            if self._may_have_outbox:
                log.warning("batch_cut_short", partition=self._name)
        finally:
            self._task.cancel()
            self._health.forget(self._name)

    async def _run(self) -> None:
        while not self._is_stopping:
            try:
                await self._own()
            except WrongStore as error:
                self._around.give_up(error)
                return
            except Exception as error:
                if not self._is_stopping:
                    await asyncio.sleep(self._pause_seconds_after(error))

    def _ended(self, _: object) -> None:
        """A library can raise a cancellation that nobody asked for, and a log can fail."""
        if not self._is_stopping:
            self._around.rejoin()

    async def _own(self) -> None:
        services, kafka, partition = self._around.services, self._settings.kafka, self._partition
        outputs = [kafka.dead_letter_topic, kafka.normalized_topic]
        limits = await services.cluster.record_limits_bytes(outputs)
        batch_bytes = min([BATCH_BYTES, *limits.values()])
        async with transactional_producer(kafka, partition.producer_name, batch_bytes) as producer:
            ownership, outbox = await Ownership.take(services.store, self._name)
            limit_bytes = limits.get(kafka.dead_letter_topic, DEFAULT_RECORD_LIMIT_BYTES)
            nudge = self._around.scheduler.nudge
            owner = PartitionOwner(services, partition, producer, ownership, limit_bytes, nudge)
            self._may_have_outbox = outbox is not None
            with self._batch() if outbox else nullcontext():
                await owner.recover(outbox)
            if self._is_stopping:
                return
            if partition.topic in self._settings.raw_topics and not self._failures:
                # After downtime, corrections are read before the callbacks that they are about.
                self._health.forget(self._name)
                await self._around.scheduler.expected_progress.reach(now_ms())
            await self._follow(owner)

    async def _follow(self, owner: PartitionOwner) -> None:
        most_records = self._settings.limits.max_batch_records
        async with partition_reader(self._settings.kafka, self._partition, owner.offset) as reader:
            while not self._is_stopping:
                # Starting anew after a failure is no progress until a round has gone through.
                if not self._failures:
                    self._health.progressed(self._name)
                records = await reader.read(most_records, _IDLE_WAIT_MS)
                if reader.position == owner.offset:
                    await reader.check_not_stuck(self._around.committed_view)
                else:
                    next_at = time.monotonic() + _BATCH_INTERVAL_SECONDS
                    complete_until_ms = await self._corrections_read(records)
                    with self._batch():
                        await owner.process(records, reader.position, complete_until_ms)
                    if len(records) < most_records:
                        await asyncio.sleep(next_at - time.monotonic())
                self._failures = 0
                del records

    async def _corrections_read(self, records: list[InputRecord]) -> int | None:
        """No callback is judged against a record that was replaced well before it came.

        Returns None, or if the expected topic is stuck, the latest time of receipt that is safe.
        """
        if not records or self._partition.topic == self._settings.kafka.expected_topic:
            return None
        wanted_ms = min(max(each.timestamp for each in records), now_ms()) - _CORRECTION_LAG_MS
        through_ms = await self._around.scheduler.expected_progress.follow(wanted_ms)
        return None if through_ms >= wanted_ms else through_ms + _CORRECTION_LAG_MS

    @contextmanager
    def _batch(self) -> Iterator[None]:
        self._is_in_batch = self._may_have_outbox = True
        try:
            yield
            self._may_have_outbox = False
        finally:
            self._is_in_batch = False

    def _pause_seconds_after(self, error: Exception) -> float:
        is_fenced = isinstance(error, Fenced | OwnershipLost)
        if is_fenced:
            cause, details = "fenced", {"error": "another worker has taken this partition"}
        elif isinstance(error, BrokerError | StoreError):
            cause = "broker" if isinstance(error, BrokerError) else "store"
            details = {"error": str(error)}
        else:
            cause, details = "bug", stack_of(error)
        self._around.services.metrics.restarts[cause] += 1
        self._health.troubled(self._name, details["error"])
        self._failures += 1
        # The first failure, and then ever more rarely.
        if self._failures.bit_count() == 1:
            log.warning("partition_restart", partition=self._name, cause=cause, **details)

        if not is_fenced:
            return min(_FIRST_PAUSE_SECONDS * self._failures**2, _LONGEST_PAUSE_SECONDS)
        # Taking it back would fence its new owner. If it has one, a heartbeat will tell us first.
        self._fencings += 1
        if self._fencings >= _FENCINGS_BEFORE_REJOINING:
            self._around.rejoin()
        return 2 * heartbeat_seconds(self._settings.kafka)
