"""One tenure as a partition's owner: take it, then decide once and publish, batch after batch.

1. Verify, normalize and look up.
2. In one store transaction: apply the rules, and write the new state and the outbox.
3. In one Kafka transaction: send the outbox and commit the input offset.
4. Clear the outbox.

Any error ends the tenure. The next one starts with a new producer and finds the outbox.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace

from minorunit.clock import now_ms
from minorunit.contracts.reasons import Refusal
from minorunit.kafka import cloud_events
from minorunit.kafka.cluster import Committed, Partition
from minorunit.kafka.producer import TransactionalProducer
from minorunit.kafka.stamp import Stamp, stamp_of
from minorunit.ops.wiring.services import Services
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.intake import add_expected_record
from minorunit.pipeline.stages import Batch, InputRecord, ReadBatch
from minorunit.pipeline.tickets import batch_from_tickets
from minorunit.runtime.guard import check_stamps
from minorunit.runtime.logs import log, stack_of
from minorunit.store.database import Connection
from minorunit.store.outbox import Outbox, Ownership
from minorunit.store.session import StoreSession

_ANCHOR_POLL_SECONDS = 0.05


@dataclass(slots=True)
class PartitionOwner:
    services: Services
    partition: Partition
    producer: TransactionalProducer
    ownership: Ownership
    record_limit_bytes: int
    nudge_scheduler: Callable[[], None]
    offset: int = 0
    """The committed offset."""
    last_record_ms: int = 0

    async def recover(self, outbox: Outbox | None) -> None:
        """Call with the producer started: only then is the committed offset final."""
        committed = await self._committed()
        stamp = stamp_of(committed)
        self.offset = await self._start_offset(committed)
        self.last_record_ms = stamp.last_record_ms if stamp else 0
        if outbox is None:
            if stamp is None or committed is None or committed.offset != self.offset:
                await self.process([], self.offset)
        elif stamp and stamp.batch >= outbox.batch:
            await self.ownership.clear(outbox)
        else:
            # Without a stamp it cannot be told, and a repeated id is better than a loss.
            # If an operator has moved the offset, that stands.
            if self.offset != outbox.first_offset:
                outbox = replace(outbox, next_offset=self.offset)
            log.info("outbox_recovered", partition=str(self.partition), records=len(outbox.records))
            await self._publish(outbox)
            await self.ownership.clear(outbox)

    async def process(
        self, records: list[InputRecord], next_offset: int, complete_until_ms: int | None = None
    ) -> None:
        """`complete_until_ms` is as in `Batch`."""
        batch = await self._read(records, complete_until_ms)
        last_record_ms = records[-1].timestamp if records else self.last_record_ms
        changes, outbox = await self._decide(batch, next_offset, last_record_ms)
        await self._publish(outbox)
        self._report(changes)
        await self.ownership.clear(outbox)

    async def _read(self, records: list[InputRecord], complete_until_ms: int | None) -> ReadBatch:
        services, now = self.services, now_ms()
        kafka, intake = services.config.settings.kafka, services.pipeline.intake
        if self.partition.topic == kafka.expected_topic:
            batch = Batch()
            for record in records:
                add_expected_record(batch, record, now)
        elif self.partition.topic == kafka.retry_topic:
            batch = await batch_from_tickets(records, intake, services.store, now)
        else:
            batch = Batch([intake.raw_record(record, now) for record in records])
        batch.complete_until_ms = complete_until_ms
        return await services.pipeline.read(batch, services.store)

    async def _decide(
        self, batch: ReadBatch, next_offset: int, last_record_ms: int
    ) -> tuple[Changes, Outbox]:
        async def decide(connection: Connection) -> tuple[Changes, Outbox]:
            changes = await self.services.pipeline.decide(
                batch, StoreSession(connection), now_ms(), self.record_limit_bytes
            )
            number = self.ownership.batch + 1
            outbox = Outbox(number, self.offset, next_offset, last_record_ms, changes.outgoing)
            await self.ownership.write(connection, outbox)
            return changes, outbox

        return await self.services.store.transact(decide)

    async def _publish(self, outbox: Outbox) -> None:
        stamp = Stamp(self.services.store.id, outbox.batch, outbox.last_record_ms)
        messages = cloud_events.by_topic(outbox.records, self.services.config.settings.kafka)
        await self.producer.publish(messages, {self.partition: stamp.at(outbox.next_offset)})
        self.offset, self.last_record_ms = outbox.next_offset, outbox.last_record_ms

    def _report(self, changes: Changes) -> None:
        self.services.metrics.count(changes.outcomes, now_ms())
        book = changes.book
        if book.woken or book.unread_pages or changes.waiting or changes.changed_letters:
            self.nudge_scheduler()
        place = str(self.partition)
        log.debug("batch", partition=place, outcomes=len(changes.outcomes), offset=self.offset)
        for outcome in changes.outcomes:
            if outcome.name == "dead_letter":
                arrival, refusal = outcome.item.arrival, outcome.item.reading
                bug = refusal.__cause__ if isinstance(refusal, Refusal) else None
                log.warning(
                    "dead_letter",
                    id=outcome.id,
                    reason=outcome.detail,
                    account=arrival.account.name if arrival.account else None,
                    source="{}/{}@{}".format(*arrival.source),
                    **(stack_of(bug) if bug else {}),
                )

    async def _committed(self) -> Committed | None:
        """A new group's first stamp goes on one agreed partition, so that one store wins a tie."""
        services = self.services
        kafka = services.config.settings.kafka
        anchor = Partition(kafka.retry_topic, 0)
        while True:
            committed = await services.cluster.committed({self.partition, anchor})
            if self.partition == anchor or anchor in committed:
                await check_stamps(committed, services.store, kafka.group_id)
                return committed.get(self.partition)
            await asyncio.sleep(_ANCHOR_POLL_SECONDS)

    async def _start_offset(self, committed: Committed | None) -> int:
        cluster, partition = self.services.cluster, self.partition
        first = (await cluster.first_offsets([partition]))[partition]
        if committed is None:
            return first
        if committed.offset < first:
            missed = first - committed.offset
            log.error("records_expired_unread", partition=str(partition), offsets=missed)
            return first
        if committed.offset > (await cluster.end_offsets([partition]))[partition]:
            log.error("offset_beyond_end", partition=str(partition), offset=committed.offset)
            return first
        return committed.offset
