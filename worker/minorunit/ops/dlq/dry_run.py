"""A replay through the real pipeline, on a scratch store that is laid over the real one."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from dataclasses import astuple, replace
from pathlib import Path

from minorunit.config import Config
from minorunit.config.settings import KafkaSettings
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import IdList, Selection
from minorunit.ops.monitoring.backlog import lag_records
from minorunit.ops.wiring.assembly import live_pipeline
from minorunit.ops.wiring.offline import OfflineRun
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import Batch
from minorunit.rules.stored import Keyed, Order
from minorunit.store import dead_letters, tables
from minorunit.store.database import Connection
from minorunit.store.session import StoreSession
from minorunit.store.store import Store, scratch_store

_STEP_ROWS = 250
_BROKER_SECONDS = 5.0


class _OverlaidSession(StoreSession):
    """Writes to the scratch store, and reads from the real one what the scratch one lacks."""

    def __init__(self, connection: Connection, real: Store) -> None:
        super().__init__(connection)
        self._real = real

    async def payments(self, keys: Collection[str]) -> dict[str, Keyed]:
        return await self._real.peek_payments(keys) | await super().payments(keys)

    async def orders(self, references: Collection[str]) -> dict[str, Order]:
        return await self._real.peek_orders(references) | await super().orders(references)

    async def discarded_among(self, letter_ids: Collection[str]) -> set[str]:
        letters = await dead_letters.by_ids(self._real, list(letter_ids))
        return {each.id for each in letters if each.state == "discarded"}

    async def letters(self, ids: Collection[str]) -> dict[str, Letter]:
        found = await super().letters(ids)
        if missing := [each for each in ids if each not in found]:
            found |= {each.id: each for each in await dead_letters.by_ids(self._real, missing)}
        return found


class _OverlaidStore(Store):
    def __init__(self, scratch: Store, real: Store) -> None:
        super().__init__(scratch.database, scratch.id)
        self._real = real

    async def peek_payments(self, keys: Collection[str]) -> dict[str, Keyed]:
        return await self._real.peek_payments(keys) | await super().peek_payments(keys)

    async def stored_letters(self, ids: Collection[str]) -> list[tuple[Letter, str]]:
        rows = {each.id: each for each in await dead_letters.by_ids(self, list(ids))}
        stored = (*await self._real.stored_letters(ids), *await super().stored_letters(ids))
        latest = {letter.id: (rows.get(letter.id, letter), record) for letter, record in stored}
        return list(latest.values())

    async def bodies(self, ids: Collection[str]) -> dict[str, str]:
        return await self._real.bodies(ids) | await super().bodies(ids)


class Rehearsal(OfflineRun):
    def __init__(self, pipeline: Pipeline, scratch: Store, real: Store) -> None:
        super().__init__(pipeline, _OverlaidStore(scratch, real))
        self._real = real

    def session(self, connection: Connection) -> StoreSession:
        return _OverlaidSession(connection, self._real)

    async def replay(self, ids: list[str]) -> list[str]:
        """Returns the ids that were still open, here and in the real store."""
        touched = {each.id: each for each in await dead_letters.by_ids(self.store, ids)}
        still_open = [
            each
            for each in await dead_letters.by_ids(self._real, ids)
            if touched.get(each.id, each).state == "open"
        ]
        rows = [
            astuple(replace(e, state="replaying", due_at_ms=0, approval=None)) for e in still_open
        ]
        table = tables.LETTERS
        await self.store.transact(lambda each: each.insert(table, rows, table.or_replace))
        await self.process(Batch())
        # One that followed its payment a step earlier has been tried as well.
        return [each.id for each in still_open] + [
            e.id for e in touched.values() if e.state != "open"
        ]


@asynccontextmanager
async def rehearsing(config: Config, store: Store) -> AsyncIterator[Rehearsal]:
    with tempfile.TemporaryDirectory(prefix="minorunit-dry-run-") as folder:
        async with (
            live_pipeline(config, expected_can_lag=False) as pipeline,
            scratch_store(Path(folder) / "scratch.db") as scratch,
        ):
            yield Rehearsal(pipeline, scratch, store)


async def dry_run(config: Config, store: Store, selection: Selection, report: Report) -> None:
    report.warnings += await _unread_corrections(config.settings.kafka)
    tried = IdList()
    async with rehearsing(config, store) as rehearsal:
        for ids in selection.steps(_STEP_ROWS):
            replayed = await rehearsal.replay(ids)
            tried.extend(replayed)
            report.fates["skipped"] += len(ids) - len(replayed)
            report.tried += len(ids)
        # Only now: a later step can end the wait of an earlier one.
        for ids in tried.steps(_STEP_ROWS):
            report.add(await dead_letters.by_ids(rehearsal.store, ids))


async def _unread_corrections(kafka: KafkaSettings) -> list[str]:
    topic = kafka.expected_topic
    try:
        async with asyncio.timeout(_BROKER_SECONDS), Cluster(kafka) as cluster:
            unread = sum((await lag_records(cluster, [topic])).values())
    except (BrokerError, TimeoutError):
        return [
            f"Kafka did not answer, so {topic} may hold corrections that no worker has read. "
            "This dry run does not see those; a replay would."
        ]
    if not unread:
        return []
    return [
        f"No worker has read the last {unread:,} record(s) on {topic} yet. This dry run does "
        "not see the corrections among them; a replay would."
    ]
