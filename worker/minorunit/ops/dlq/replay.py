"""Hands dead letters to the workers at a set rate, and watches what becomes of them.

Each step is one store transaction, and a worker does the rest, so it can stop at any point.
"""

import asyncio
import time

from minorunit.clock import now_ms
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import IdList, Selection
from minorunit.store import dead_letters
from minorunit.store.store import Store

DEFAULT_RATE_PER_SECOND = 2000
UNCLAIMED_SECONDS = 10.0
"""How long nothing may be picked up before we say that no worker is there."""

# Several of the scheduler's leases: a worker that died is replaced within one.
UNDECIDED_SECONDS = 60.0
_MOST_PER_STEP = 500
_STEPS_PER_SECOND = 4
POLL_SECONDS = 0.1


class Pace:
    def __init__(self, rate_per_second: int) -> None:
        self.step_size = max(1, min(rate_per_second // _STEPS_PER_SECOND, _MOST_PER_STEP))
        self._rate_per_second = rate_per_second
        self._next_at = 0.0

    async def wait_for(self, count: int) -> None:
        """Time that was lost is not made up for with a burst."""
        await asyncio.sleep(max(self._next_at - time.monotonic(), 0))
        self._next_at = time.monotonic() + count / self._rate_per_second


class Watch:
    """Reports on the replays that it is given, as the workers decide them."""

    def __init__(self, store: Store, report: Report) -> None:
        self._store = store
        self._report = report
        self._ids = IdList()
        self._position = 0
        self._is_stalled = False

    def add(self, ids: list[str]) -> None:
        self._ids.extend(ids)
        self._report.fates["queued"] += len(ids)

    async def collect(self, *, undecided_too: bool = False) -> bool:
        """True once none is left."""
        while True:
            ids, after = self._ids.read(self._position, _MOST_PER_STEP)
            if not ids:
                return True
            letters = await dead_letters.by_ids(self._store, ids)
            if not undecided_too and any(each.due_at_ms is not None for each in letters):
                return False
            self._report.fates["queued"] -= len(ids)
            self._report.add(letters)
            self._position = after

    async def settle(self) -> None:
        """Until all are decided, or nothing moves."""
        moved_at, before = time.monotonic(), None
        while not self._is_stalled and not await self.collect():
            queue = await dead_letters.replay_queue(self._store)
            if queue != before:
                moved_at, before = time.monotonic(), queue
            patience_seconds = UNDECIDED_SECONDS if queue.sent else UNCLAIMED_SECONDS
            self._is_stalled = time.monotonic() - moved_at > patience_seconds
            await asyncio.sleep(POLL_SECONDS)

    async def finish(self) -> None:
        await self.settle()
        await self.collect(undecided_too=True)
        if queued := self._report.fates["queued"]:
            self._report.warnings.append(
                f"No worker is picking up the {queued:,} still queued: none is running on this "
                "store, or it is not ready, or it is behind on the expected topic. They stay "
                "queued, and are replayed as soon as a worker can; you need not ask again."
            )


async def replay(
    store: Store, selection: Selection, actor: str, rate_per_second: int, report: Report
) -> None:
    pace, watch = Pace(rate_per_second), Watch(store, report)
    may_have_followed = False
    for phase in selection.phases:
        # A refund that overtook its payment would only fail again.
        await watch.settle()
        for ids in phase.steps(pace.step_size):
            await pace.wait_for(len(ids))
            marked = await dead_letters.mark_for_replay(store, ids, actor, now_ms())
            # A refund that went out with its payment is this replay's doing too.
            watched = ids if may_have_followed else marked
            report.fates["skipped"] += len(ids) - len(watched)
            watch.add(watched)
            await watch.collect()
        may_have_followed = report.fates.total() > report.fates["skipped"]
    await watch.finish()
