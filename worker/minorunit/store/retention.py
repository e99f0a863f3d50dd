"""Forgets settled payments, in steps small enough not to hold the worker up."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from functools import partial
from typing import Any

from minorunit.contracts.times import DAY_MS
from minorunit.rules.claim import Policy
from minorunit.rules.outstanding import outstanding
from minorunit.store import schema
from minorunit.store.database import Connection, Table
from minorunit.store.store import Store

_STEP_ROWS = 500
_UNSETTLED = "state IN ('open', 'replaying')"

Documents = dict[str, Any]


async def prune(store: Store, policy: Policy, before_ms: int) -> AsyncIterator[int]:
    """Removes what was last touched before then. Yields the rows removed, after each step."""
    ((created_at_ms,),) = await store.query("SELECT created_at_ms FROM store_info")
    if created_at_ms < before_ms:
        # Orders go first: a payment is kept for as long as its order is.
        async for count in _walk(store, schema.ORDERS, before_ms, partial(_settled, policy)):
            yield count
        async for count in _walk(store, schema.PAYMENTS, before_ms, _unneeded):
            yield count
    while count := await store.transact(partial(_prune_letters, before_ms)):
        yield count
    for table, key, time in (
        ("events", "number", "received_at_ms"),
        ("tallies", *["bucket_ms"] * 2),
    ):
        old = f"SELECT {key} FROM {table} WHERE {time} < $1 LIMIT {_STEP_ROWS}"
        # Whole days, so that a day either reconciles or is gone.
        day_start_ms = before_ms - before_ms % DAY_MS
        sql = f"DELETE FROM {table} WHERE {key} IN ({old}) RETURNING 1"
        while rows := await store.change(sql, day_start_ms):
            yield len(rows)


async def _walk(
    store: Store,
    table: Table,
    before_ms: int,
    choose: Callable[[Connection, Documents], Awaitable[list[str]]],
) -> AsyncIterator[int]:
    """By key, since an index on age would slow every batch down."""
    before_day, last_key = before_ms // DAY_MS, ""

    async def remove(connection: Connection, keys: list[str]) -> int:
        chosen = await choose(connection, await connection.documents(table, keys))
        sql = f"DELETE FROM {table.name} WHERE key = ANY($1) AND touched_day < $2 RETURNING 1"
        return len(await connection.fetch(sql, chosen, before_day))

    sql = f"SELECT key, touched_day FROM {table.name} WHERE key > $1 ORDER BY key LIMIT $2"
    while rows := await store.query(sql, last_key, _STEP_ROWS):
        last_key = rows[-1][0]
        old = [key for key, touched_day in rows if touched_day < before_day]
        yield await store.transact(partial(remove, keys=old)) if old else 0


async def _settled(policy: Policy, connection: Connection, orders: Documents) -> list[str]:
    busy = await _existing(connection, "dead_letters", "reference", orders, _UNSETTLED)
    busy |= await _existing(connection, "waiting", "reference", orders)
    return [key for key in orders if key not in busy and not outstanding(orders[key], policy)]


async def _unneeded(connection: Connection, payments: Documents) -> list[str]:
    needs: dict[tuple[str, str, str], Callable[[Any], Collection[str]]] = {
        ("orders", "key", "true"): lambda each: [each.get("reference", "")],
        ("payments", "key", "true"): lambda each: [each.get("part_of", "")],
        ("waiting", "id", "true"): lambda each: each.get("waiters", ()),
        ("dead_letters", "id", _UNSETTLED): lambda each: [
            each.get("refused", ""),
            *each.get("held", {}).values(),
        ],
    }
    for (table, column, condition), named_by in needs.items():
        names = {name for each in payments.values() for name in named_by(each)}
        alive = await _existing(connection, table, column, names, condition)
        payments = {key: each for key, each in payments.items() if alive.isdisjoint(named_by(each))}
    return list(payments)


async def _existing(
    connection: Connection,
    table: str,
    column: str,
    values: Collection[str],
    condition: str = "true",
) -> set[str]:
    sql = f"SELECT {column} FROM {table} WHERE {column} = ANY($1) AND {condition}"
    return {value for (value,) in await connection.fetch(sql, list(values))}


async def _prune_letters(before_ms: int, connection: Connection) -> int:
    rows = await connection.fetch(
        "DELETE FROM dead_letters WHERE id IN (SELECT id FROM dead_letters AS letter "
        f"WHERE received_at_ms < $1 AND failed_at_ms < $1 AND NOT {_UNSETTLED} AND NOT EXISTS "
        "(SELECT 1 FROM audit WHERE dead_letter_id = letter.id AND at_ms >= $1) "
        f"LIMIT {_STEP_ROWS} FOR UPDATE SKIP LOCKED) RETURNING id",
        before_ms,
    )
    ids = [letter_id for (letter_id,) in rows]
    await connection.fetch("DELETE FROM dead_letter_records WHERE id = ANY($1)", ids)
    await connection.fetch("DELETE FROM audit WHERE dead_letter_id = ANY($1)", ids)
    return len(ids)
