"""Recovery's part of the store: what it queues, what became of that, and whose turn it is."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import astuple
from typing import NamedTuple

from minorunit.pipeline.recovered import QUEUED
from minorunit.pipeline.rows import Waiting
from minorunit.pipeline.tallies import tally_key
from minorunit.rules.stored import Order
from minorunit.store import tables
from minorunit.store.database import Connection
from minorunit.store.session import ADD_TO_TALLY, WOKEN_DUE_MS
from minorunit.store.store import Store

_STEP_ROWS = 500
_FORGOTTEN_AFTER_MS = 3_600_000

ByAccount = defaultdict[str, Counter[str]]


class Queued(NamedTuple):
    account: str
    cause: str


async def queue(store: Store, rows: Sequence[Waiting]) -> list[Queued]:
    """Returns those that an earlier run has queued, and that are left as they are."""

    async def work(connection: Connection) -> list[Queued]:
        if store.database.dialect == "postgresql":
            # Or two runs could both count one row as received.
            await connection.fetch("SELECT pg_advisory_xact_lock(hashtext($1))", store.id)
        sql = "SELECT id, account, cause FROM waiting WHERE id = ANY($1)"
        found = await connection.fetch(sql, [each.id for each in rows])
        earlier = {row[0]: Queued(*row[1:]) for row in found}
        new = [each for each in rows if each.id not in earlier]
        await connection.insert(tables.WAITING, list(map(astuple, new)))
        # A row that comes back is taken to have been counted when it came.
        received = Counter(
            tally_key(e.received_at_ms, e.provider, e.account, "received") for e in new
        )
        tallies = [(*key, count) for key, count in sorted(received.items())]
        await connection.insert(tables.TALLIES, tallies, ADD_TO_TALLY)
        return list(earlier.values())

    return await store.transact(work)


class Undecided(NamedTuple):
    rows: int
    sent: int


async def undecided(store: Store, run_ms: int) -> Undecided:
    ((rows, sent),) = await store.query(
        "SELECT count(*), coalesce(sum(sent), 0) FROM waiting WHERE received_at_ms = $1 "
        "AND (cause IN ($2, 'catch_up') OR sent = 1 OR due_at_ms = $3)",
        *(run_ms, QUEUED, WOKEN_DUE_MS),
    )
    sql = "SELECT count(*) FROM dead_letters WHERE received_at_ms = $1 AND due_at_ms IS NOT NULL"
    ((replays,),) = await store.query(sql, run_ms)
    return Undecided(rows + replays, int(sent))


async def fates(store: Store, run_ms: int) -> tuple[ByAccount, ByAccount]:
    """A run's outcomes, and the causes of its waits."""
    outcomes: ByAccount = defaultdict(Counter)
    waits: ByAccount = defaultdict(Counter)
    async with store.database.reading() as connection:
        for counts, sql in (
            (outcomes, "SELECT account, outcome, count FROM recovery_counts WHERE run_ms = $1"),
            (
                waits,
                "SELECT account, cause, count(*) FROM waiting WHERE received_at_ms = $1 "
                "GROUP BY account, cause",
            ),
        ):
            for account, name, count in await connection.fetch(sql, run_ms):
                counts[account][name] = count
    return outcomes, waits


async def published_since(store: Store, since_ms: int) -> int:
    sql = "SELECT sum(count) FROM recovery_counts WHERE run_ms >= $1 AND outcome = 'event'"
    return int((await store.query(sql, since_ms))[0][0] or 0)


async def orders_touched(store: Store, since_day: int) -> AsyncIterator[dict[str, Order]]:
    """By key, since an index on age would slow every batch down. No snapshot is held meanwhile."""
    last_key = ""
    sql = (
        f"SELECT key, state FROM {tables.ORDERS.name} WHERE key > $1 AND touched_day >= $2 "
        "AND state <> '' ORDER BY key LIMIT $3"
    )
    while rows := await store.query(sql, last_key, since_day, _STEP_ROWS):
        last_key = rows[-1][0]
        yield tables.ORDERS.read_rows(rows)


class Watch(NamedTuple):
    """One thing that the workers do for one account."""

    account: str
    kind: str
    through_ms: int
    error: str | None


async def watches(store: Store, now_ms: int) -> list[Watch]:
    """Without those that no worker takes any more."""
    rows = await store.query(
        "SELECT account, kind, through_ms, error FROM recoveries WHERE due_at_ms > $1 "
        "ORDER BY account, kind",
        now_ms - _FORGOTTEN_AFTER_MS,
    )
    return [Watch(*row) for row in rows]


class Turn:
    """The right to do one watch, for one worker and a limited time."""

    def __init__(self, store: Store, account: str, kind: str, holder: str) -> None:
        self._store, self._names = store, (account, kind, holder)

    async def take(self, first_through_ms: int, now_ms: int, until_ms: int) -> int | None:
        """How far it has been done; None if it is not due, or is another worker's."""
        sql = "SELECT 1 FROM recoveries WHERE account = $1 AND kind = $2 AND due_at_ms > $3"
        if await self._store.query(sql, *self._names[:2], now_ms):
            return None
        rows = await self._store.change(
            "INSERT INTO recoveries (account, kind, holder, through_ms, due_at_ms) "
            "VALUES ($1, $2, $3, $4, $5) ON CONFLICT (account, kind) DO UPDATE "
            "SET holder = excluded.holder, due_at_ms = excluded.due_at_ms "
            "WHERE recoveries.due_at_ms <= $6 RETURNING through_ms",
            *(*self._names, first_through_ms, until_ms, now_ms),
        )
        return rows[0][0] if rows else None

    async def extend(self, until_ms: int) -> bool:
        sql = f"UPDATE recoveries SET due_at_ms = $4 WHERE {_OURS} RETURNING 1"
        return bool(await self._store.change(sql, *self._names, until_ms))

    async def finish(self, through_ms: int, due_at_ms: int, error: str | None) -> None:
        await self._store.change(
            "UPDATE recoveries SET holder = NULL, through_ms = $4, due_at_ms = $5, error = $6 "
            f"WHERE {_OURS}",
            *(*self._names, through_ms, due_at_ms, error),
        )


_OURS = "account = $1 AND kind = $2 AND holder = $3"
