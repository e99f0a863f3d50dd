"""Reads for people: the event log, the counts, and the orders."""

from collections.abc import AsyncIterator, Sequence
from typing import Any, NamedTuple, Protocol

import msgspec

from minorunit.pipeline.rows import LoggedEvent
from minorunit.rules.stored import Order, Side
from minorunit.store import tables
from minorunit.store.database import Connection, Row

_STEP_ROWS = 2000


class Reader(Protocol):
    async def fetch(self, sql: str, *parameters: Any) -> Sequence[Row]: ...


class Tally(NamedTuple):
    bucket_ms: int
    provider: str
    account: str
    """Empty where it was not known, and in what the store's version 1 counted."""
    outcome: str
    """An outcome other than `waiting`, or `received`."""
    detail: str
    """For `ignored`, the provider's type."""
    callbacks: int


async def tallies(connection: Connection, since_ms: int, until_ms: int) -> list[Tally]:
    rows = await connection.fetch(
        "SELECT bucket_ms, provider, account, outcome, detail, count FROM tallies "
        "WHERE bucket_ms >= $1 AND bucket_ms < $2",
        since_ms,
        until_ms,
    )
    return [Tally(*row) for row in rows]


async def events_received(
    connection: Reader, since_ms: int, until_ms: int
) -> AsyncIterator[list[LoggedEvent]]:
    after = (since_ms, -1)
    while rows := await connection.fetch(
        "SELECT received_at_ms, number, entry FROM events "
        "WHERE (received_at_ms, number) > ($1, $2) "
        f"AND received_at_ms < $3 ORDER BY received_at_ms, number LIMIT {_STEP_ROWS}",
        *after,
        until_ms,
    ):
        after = (rows[-1][0], rows[-1][1])
        yield [_logged(row[2]) for row in rows]


async def events_of(connection: Connection, *sides: Side) -> list[LoggedEvent]:
    """Their latest events, and others received at the same times."""
    rows = await connection.fetch(
        "SELECT entry FROM events WHERE received_at_ms = ANY($1) ORDER BY number",
        list({time_ms for each in sides for time_ms in each.history}),
    )
    return [_logged(entry) for (entry,) in rows]


_OF_ACCOUNT = "received_at_ms >= $1 AND received_at_ms < $2 AND ($3 = '' OR account = $3)"


async def waiting_count(connection: Connection, since_ms: int, until_ms: int, account: str) -> int:
    """Of every account, if `account` is empty."""
    sql = f"SELECT count(*) FROM waiting WHERE {_OF_ACCOUNT}"
    return int((await connection.fetch(sql, since_ms, until_ms, account))[0][0])


async def held_minor(
    connection: Connection, since_ms: int, until_ms: int, account: str
) -> Sequence[Row]:
    """Provider, currency, whether it is test money, and the net change that is dead-lettered."""
    return await connection.fetch(
        "SELECT provider, currency, is_test, sum(net_change_minor) FROM dead_letters "
        f"WHERE state IN ('open', 'replaying') AND net_change_minor <> 0 AND {_OF_ACCOUNT} "
        "GROUP BY provider, currency, is_test",
        *(since_ms, until_ms, account),
    )


async def all_orders(connection: Connection) -> AsyncIterator[tuple[str, Order]]:
    last_key = ""
    sql = f"SELECT key, state FROM {tables.ORDERS.name} WHERE key > $1 ORDER BY key LIMIT $2"
    while rows := await connection.fetch(sql, last_key, _STEP_ROWS):
        last_key = rows[-1][0]
        for each in tables.ORDERS.read_rows(rows).items():
            yield each


_logged = msgspec.json.Decoder(LoggedEvent).decode
