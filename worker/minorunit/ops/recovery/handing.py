"""Hands what is missing to the workers, and watches what becomes of it."""

import asyncio
import time
from collections.abc import AsyncIterator

from msgspec.structs import asdict

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.contracts.envelope import to_envelope
from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.times import LATEST_MS
from minorunit.ops.dlq.dry_run import rehearsing
from minorunit.ops.dlq.replay import UNCLAIMED_SECONDS, Pace
from minorunit.ops.recovery.report import Report
from minorunit.ops.recovery.spool import Missing, Spool
from minorunit.pipeline.callbacks import stored_source
from minorunit.pipeline.recovered import QUEUED, SOURCE
from minorunit.pipeline.rows import Progress, Waiting
from minorunit.pipeline.stages import Batch
from minorunit.store import recoveries
from minorunit.store.session import WOKEN_DUE_MS
from minorunit.store.store import Store

_REHEARSED_AT_ONCE = 250
# Several of the scheduler's leases: a worker that died is replaced within one.
_UNDECIDED_SECONDS = 60.0
_POLL_SECONDS = 0.25
# Counting reads every row, so a long queue is counted less often.
_COUNTED_PER_SECOND = 25_000
_COUNTED_AS = {"event": "published", "dead_letter": "dead_lettered"}


class Run:
    """All that it hands over is received at one time, by which its outcomes are found."""

    def __init__(self, store: Store, report: Report) -> None:
        self._store, self._report = store, report
        self._run_ms = now_ms()
        self.handed = 0

    async def hand_over(self, spool: Spool, rate_per_second: int) -> None:
        """Each step is one transaction, so it can stop at any point."""
        pace = Pace(rate_per_second)
        for step in spool.steps(pace.step_size):
            await pace.wait_for(len(step))
            await self.queue(step, now_ms())

    async def queue(self, step: list[Missing], due_at_ms: int) -> None:
        rows = [self._row(e, number, due_at_ms) for number, e in enumerate(step, self.handed)]
        self.handed += len(rows)
        for row in await recoveries.queue(self._store, rows):
            self._report.accounts[row.account].counts[_count_of_wait(row.cause)] += 1

    def _row(self, missing: Missing, number: int, due_at_ms: int) -> Waiting:
        progress = Progress(
            callback=to_envelope(Callback(missing.body, self._run_ms, account=missing.account)),
            source=stored_source((SOURCE, 0, number)),
            verified=True,
            recovered=True,
        )
        return Waiting(
            id=missing.id,
            cause=QUEUED,
            provider=missing.provider,
            account=missing.account,
            reference=missing.reference,
            received_at_ms=self._run_ms,
            since_ms=now_ms(),
            deadline_ms=LATEST_MS,
            due_at_ms=due_at_ms,
            details=json_bytes(asdict(progress)).decode(),
        )

    async def settling(self) -> AsyncIterator[int]:
        """Yields how many are undecided, until none is or nothing moves."""
        moved_at, before = time.monotonic(), None
        while (undecided := await recoveries.undecided(self._store, self._run_ms)).rows:
            if undecided != before:
                moved_at, before = time.monotonic(), undecided
            patience_seconds = _UNDECIDED_SECONDS if undecided.sent else UNCLAIMED_SECONDS
            if time.monotonic() - moved_at > patience_seconds:
                return
            yield undecided.rows
            await asyncio.sleep(max(_POLL_SECONDS, undecided.rows / _COUNTED_PER_SECOND))

    async def count(self) -> None:
        """Once, at the end."""
        outcomes, waits = await recoveries.fates(self._store, self._run_ms)
        for name, account in self._report.accounts.items():
            counts = account.counts
            for outcome, count in outcomes[name].items():
                counts[_COUNTED_AS.get(outcome, "known")] += count
            for cause, count in waits[name].items():
                counts[_count_of_wait(cause)] += count
        if queued := self._report.total("queued"):
            self._report.warnings.append(
                f"No worker has picked up the {queued:,} still queued: none is running on this "
                "store, or it is not ready. They stay queued, and are decided as soon as a worker "
                "can; you need not ask again."
            )


def _count_of_wait(cause: str) -> str:
    return "queued" if cause == QUEUED else "pending"


async def rehearse(config: Config, store: Store, spool: Spool, report: Report) -> None:
    """The real pipeline, on a scratch store that is laid over the real one."""
    async with rehearsing(config, store) as rehearsal:
        run = Run(rehearsal.store, report)
        for step in spool.steps(_REHEARSED_AT_ONCE):
            await run.queue(step, WOKEN_DUE_MS)
            await rehearsal.process(Batch())
        await run.count()
