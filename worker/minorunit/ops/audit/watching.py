"""Waits while the workers mend what an audit has handed them."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

from minorunit.ops.dlq.replay import POLL_SECONDS, UNCLAIMED_SECONDS, UNDECIDED_SECONDS
from minorunit.store.store import Store


class Backlog(NamedTuple):
    orders: int
    letters: int
    """Those that the rules have queued. An operator's own replay is not ours to wait for."""
    sent: int


async def until_mended(store: Store, progress: Callable[[Backlog], None]) -> Backlog:
    """Returns what is still queued, which is nothing unless the workers stopped moving."""
    moved_at, before = time.monotonic(), None
    while True:
        backlog = await _backlog(store)
        if backlog != before:
            moved_at, before = time.monotonic(), backlog
        patience_seconds = UNDECIDED_SECONDS if backlog.sent else UNCLAIMED_SECONDS
        if not any(backlog) or time.monotonic() - moved_at > patience_seconds:
            return backlog
        progress(backlog)
        await asyncio.sleep(POLL_SECONDS)


async def _backlog(store: Store) -> Backlog:
    # One snapshot: a review goes, and the dead letters that it reopens come, in one transaction.
    ((orders, orders_sent, letters, letters_sent),) = await store.query(
        "SELECT * FROM (SELECT count(*) AS queued, count(nullif(sent, 0)) AS sent FROM reviews) r, "
        "(SELECT count(*) AS queued, count(nullif(sent, 0)) AS sent FROM dead_letters "
        "WHERE due_at_ms IS NOT NULL AND woken_by IS NOT NULL) d"
    )
    return Backlog(orders, letters, orders_sent + letters_sent)
