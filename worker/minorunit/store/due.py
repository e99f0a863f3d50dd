"""Which waiting callbacks and replays go through the retry topic next."""

from dataclasses import dataclass

from minorunit.pipeline.tickets import replay_ticket, review_ticket, waiting_ticket
from minorunit.store.store import Store

# A ticket that is not used by then is sent again: its sender may have died.
LEASE_MS = 15_000

_STEP_ROWS = 1000
_MOST_IN_FLIGHT = 5000


@dataclass(frozen=True, slots=True)
class Ticket:
    key: str
    value: bytes


@dataclass(frozen=True, slots=True)
class Agenda:
    """The earliest time of each kind of work, or None if there is none."""

    waiting_due_ms: int | None
    deadline_ms: int | None
    replay_due_ms: int | None
    review_due_ms: int | None


async def agenda(store: Store) -> Agenda:
    (row,) = await store.query(
        "SELECT (SELECT min(due_at_ms) FROM waiting WHERE due_at_ms IS NOT NULL), "
        "(SELECT min(deadline_ms) FROM waiting WHERE expired = 0), "
        "(SELECT min(due_at_ms) FROM dead_letters WHERE due_at_ms IS NOT NULL), "
        "(SELECT min(due_at_ms) FROM reviews)"
    )
    return Agenda(*row)


async def expire_waits(store: Store, through_ms: int, now_ms: int) -> int:
    """Ends the waits whose deadline is at or before `through_ms`, a step at a time."""
    rows = await store.change(
        "UPDATE waiting SET expired = 1, due_at_ms = CASE WHEN sent = 1 THEN due_at_ms ELSE $2 END "
        "WHERE id IN (SELECT id FROM waiting WHERE expired = 0 AND deadline_ms <= $1 "
        "ORDER BY deadline_ms LIMIT $3 FOR UPDATE SKIP LOCKED) RETURNING id",
        through_ms,
        now_ms,
        _STEP_ROWS,
    )
    return len(rows)


async def claim_waiting(store: Store, through_ms: int, now_ms: int) -> list[Ticket]:
    claimed = await _claim(store, "waiting", through_ms, now_ms)
    return [Ticket(reference or row_id, waiting_ticket(row_id)) for row_id, reference in claimed]


async def claim_replays(store: Store, through_ms: int, now_ms: int) -> list[Ticket]:
    claimed = await _claim(store, "dead_letters", through_ms, now_ms)
    return [Ticket(reference or row_id, replay_ticket(row_id)) for row_id, reference in claimed]


async def claim_reviews(store: Store, through_ms: int, now_ms: int) -> list[Ticket]:
    claimed = await _claim(store, "reviews", through_ms, now_ms)
    return [Ticket(reference or row_id, review_ticket(row_id)) for row_id, reference in claimed]


async def _claim(
    store: Store, table: str, through_ms: int, now_ms: int
) -> list[tuple[str, str | None]]:
    ((in_flight,),) = await store.query(
        f"SELECT count(*) FROM {table} WHERE sent = 1 AND due_at_ms > $1", now_ms
    )
    if in_flight >= _MOST_IN_FLIGHT:
        return []
    rows = await store.change(
        f"UPDATE {table} SET sent = 1, due_at_ms = $2 WHERE id IN (SELECT id FROM {table} "
        "WHERE due_at_ms <= $1 ORDER BY due_at_ms LIMIT $3 FOR UPDATE SKIP LOCKED) "
        "RETURNING received_at_ms, id, reference",
        through_ms,
        now_ms + LEASE_MS,
        _STEP_ROWS,
    )
    return [(row_id, reference) for _, row_id, reference in sorted(map(tuple, rows))]
