"""Forgets settled payments, in steps small enough not to hold the worker up."""

from collections.abc import AsyncIterator, Collection
from functools import partial
from itertools import chain

from minorunit.clock import now_ms
from minorunit.contracts.times import DAY_MS
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.rules.admission.awaited import outstanding
from minorunit.rules.admission.cover import balance_of
from minorunit.rules.book import Policy
from minorunit.rules.facts.kinds import State
from minorunit.rules.identity.keys import kind_in
from minorunit.rules.stored import Alias, Balance, Keyed, Link, Order, Payment, Watched
from minorunit.store import tables
from minorunit.store.database import Connection, Table
from minorunit.store.store import Store

_STEP_ROWS = 500
_UNSETTLED = "state IN ('open', 'replaying')"


async def prune(
    store: Store, policy: Policy, before_ms: int, source: ExpectedSource | None = None
) -> AsyncIterator[int]:
    """Removes what was last touched before then. Yields the rows removed, after each step."""
    ((created_at_ms,),) = await store.query("SELECT created_at_ms FROM store_info")
    if created_at_ms < before_ms:
        before_day = before_ms // DAY_MS
        async for keys in _old_keys(store, tables.ORDERS, before_day):
            keys = await _unknown_to(source, store, keys)
            yield await store.transact(partial(_prune_orders, policy, keys, before_day))
        # Twice, since an id that leads to a payment is kept for as long as that payment is.
        for _ in range(2):
            async for keys in _old_keys(store, tables.PAYMENTS, before_day):
                yield await store.transact(partial(_prune_payments, policy, keys, before_day))
    while count := await store.transact(partial(_prune_letters, before_ms)):
        yield count
    while rows := await store.change(_UNUSED_BODIES):
        yield len(rows)
    while rows := await store.change(_OLD_AUDIT, before_ms):
        yield len(rows)
    for table, key, time in (
        ("events", "number", "received_at_ms"),
        ("tallies", *["bucket_ms"] * 2),
        ("recovery_counts", *["run_ms"] * 2),
    ):
        old = f"SELECT {key} FROM {table} WHERE {time} < $1 LIMIT {_STEP_ROWS}"
        # Whole days, so that a day either reconciles or is gone.
        day_start_ms = before_ms - before_ms % DAY_MS
        sql = f"DELETE FROM {table} WHERE {key} IN ({old}) RETURNING 1"
        while rows := await store.change(sql, day_start_ms):
            yield len(rows)


_UNUSED_BODIES = f"""
DELETE FROM bodies WHERE id IN (SELECT id FROM bodies AS body
    WHERE NOT EXISTS (SELECT 1 FROM dead_letters WHERE body_id = body.id)
    AND NOT EXISTS (SELECT 1 FROM waiting WHERE body_id = body.id)
    LIMIT {_STEP_ROWS} FOR UPDATE SKIP LOCKED) RETURNING 1"""


# Of reloads and prices. SQLite would give a deleted last number out again, and workers go by the
# numbers of reloads, so the last of those stays.
_OLD_AUDIT = f"""
DELETE FROM audit WHERE number IN (SELECT number FROM audit WHERE at_ms < $1
    AND (dead_letter_id < 'dl_' OR dead_letter_id >= 'dm')
    AND NOT EXISTS (SELECT 1 FROM dead_letters WHERE id = audit.dead_letter_id)
    AND number <> (SELECT coalesce(max(number), 0) FROM audit WHERE dead_letter_id = '')
    LIMIT {_STEP_ROWS}) RETURNING 1"""


async def _old_keys(store: Store, table: Table, before_day: int) -> AsyncIterator[list[str]]:
    """By key, since an index on age would slow every batch down."""
    last_key = ""
    sql = f"SELECT key, touched_day FROM {table.name} WHERE key > $1 ORDER BY key LIMIT $2"
    while rows := await store.query(sql, last_key, _STEP_ROWS):
        last_key = rows[-1][0]
        if old := [key for key, touched_day in rows if touched_day < before_day]:
            yield old


async def _unknown_to(source: ExpectedSource | None, store: Store, keys: list[str]) -> list[str]:
    """An order that a source still knows could be paid again, so its totals and sequence stay."""
    if source is None:
        return keys
    used = [
        key for key, order in (await store.peek_orders(keys)).items() if order.live or order.test
    ]
    answers = await source.fetch(used, ()) if used else None
    known = [each.reference for each in answers.found] if answers else []
    sql = f"UPDATE {tables.ORDERS.name} SET touched_day = $2 WHERE key = ANY($1)"
    for key in known:
        # One at a time, so that no worker waits for a row while we wait for one of its own.
        await store.change(sql, [key], now_ms() // DAY_MS)
    kept = {*known, *(answers.unavailable if answers else ())}
    return [key for key in keys if key not in kept]


async def _remove(
    connection: Connection, table: Table, keys: list[str], before_day: int
) -> list[str]:
    sql = f"DELETE FROM {table.name} WHERE key = ANY($1) AND touched_day < $2 RETURNING key"
    return [key for (key,) in await connection.fetch(sql, keys, before_day)]


async def _prune_orders(
    policy: Policy, keys: list[str], before_day: int, connection: Connection
) -> int:
    orders = await connection.documents(tables.ORDERS, keys)
    # A divided payment stays while any of its orders does, and must find the others still there.
    listed = {key: order.payment_keys for key, order in orders.items()}
    payments = await connection.documents(tables.PAYMENTS, set(chain(*listed.values())))
    fellows = {
        key: {
            key,
            *(ref for each in found if each in payments for ref in _references(payments[each])),
        }
        for key, found in listed.items()
    }
    others = set(chain(*fellows.values())) - orders.keys()
    orders |= await connection.documents(tables.ORDERS, others)
    kept = {key for key, order in orders.items() if not _is_over(order, policy)}
    kept |= await _existing(
        connection, tables.ORDERS.name, "key", others, f"touched_day >= {before_day}"
    )
    kept |= await _existing(connection, "dead_letters", "reference", orders, _UNSETTLED)
    kept |= await _existing(connection, "waiting", "reference", orders)
    settled = [key for key, references in fellows.items() if kept.isdisjoint(references)]
    return len(await _remove(connection, tables.ORDERS, settled, before_day))


def _is_over(order: Order, policy: Policy) -> bool:
    terms = order.payment_terms
    if terms and terms.recurring and not terms.is_fetched:
        return False
    if order.unsettled_keys:
        return False
    is_test_only = order.live is None and order.test is not None
    return outstanding(order, policy, is_test_only) is None


async def _prune_payments(
    policy: Policy, keys: list[str], before_day: int, connection: Connection
) -> int:
    documents = await connection.documents(tables.PAYMENTS, keys)
    references = {each for document in documents.values() for each in _references(document)}
    orders = await connection.documents(tables.ORDERS, references)
    roots = {each.key for each in documents.values() if isinstance(each, Alias)}
    holders = {each for document in documents.values() for each in _holders(document)}
    alive = await _existing(connection, tables.PAYMENTS.name, "key", roots)
    alive |= await _existing(connection, "waiting", "id", holders)
    alive |= await _existing(connection, "dead_letters", "id", holders, _UNSETTLED)
    busy = await _existing(connection, "dead_letters", "reference", orders, _UNSETTLED)

    def is_needed(key: str, document: Keyed) -> bool:
        if isinstance(document, Alias):
            return document.key in alive
        kept = [each for each in _references(document) if each in orders]
        if not alive.isdisjoint(_holders(document)):
            return True
        # An id that only leads to an order stays with it.
        if not isinstance(document, Payment) or not document.facts:
            return bool(kept)
        return any(needs(key, each, document.is_test) for each in kept)

    def needs(key: str, reference: str, is_test: bool) -> bool:
        """An unsettled order needs its latest payments, and any the last, for its corrections."""
        order = orders[reference]
        listed = order.side(is_test).payment_keys
        is_open = reference in busy or outstanding(order, policy, is_test)
        return key in (*order.unsettled_keys, *(listed if is_open else listed[-1:]))

    unneeded = [key for key, document in documents.items() if not is_needed(key, document)]
    removed = await _remove(connection, tables.PAYMENTS, unneeded, before_day)
    changed: dict[str, Order] = {}
    for key in removed:
        if isinstance(payment := documents[key], Payment) and kind_in(key) != "payout":
            changed |= _keep_sums(payment, orders)
    await connection.save_documents(tables.ORDERS, changed, 0)
    return len(removed)


def _keep_sums(payment: Payment, orders: dict[str, Order]) -> dict[str, Order]:
    """So that an audit can still add its orders up. Returns them."""
    changed: dict[str, Order] = {}
    for share in payment.shares:
        if share.reference and (order := orders.get(share.reference)):
            side = order.edit_side(payment.is_test)
            side.pruned = side.pruned or Balance()
            side.pruned.add(balance_of(share))
            changed[share.reference] = order
    return changed


def _references(document: Keyed) -> list[str]:
    if isinstance(document, Link):
        return [document.reference] if document.reference else []
    return document.references if isinstance(document, Payment) else []


def _holders(document: Keyed) -> list[str]:
    """The waits and the dead letters that may need it."""
    watchers = (document.watchers or {}) if isinstance(document, Watched) else {}
    facts = document.facts if isinstance(document, Payment) else ()
    pending = (e.letter_id or e.waiting_id for e in facts if e.state is not State.ADMITTED)
    return [*(each for ids in watchers.values() for each in ids), *filter(None, pending)]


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
