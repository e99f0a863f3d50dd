"""One batch's reads and writes, inside a transaction."""

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import Any

import msgspec

from minorunit.contracts.times import DAY_MS
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.dead_lettering import WORKER
from minorunit.pipeline.rows import AuditEntry, Letter, Waiting
from minorunit.rules.stored import Keyed, Order
from minorunit.store import reviews, tables
from minorunit.store.database import Connection, Row, Table

# A callback that has what it waited for goes ahead of those that are merely due.
WOKEN_DUE_MS = 0

ADD_TO_TALLY = (
    "ON CONFLICT (bucket_ms, provider, account, outcome, detail) "
    "DO UPDATE SET count = tallies.count + excluded.count"
)
_ADD_TO_RECOVERED = (
    "ON CONFLICT (run_ms, account, outcome) "
    "DO UPDATE SET count = recovery_counts.count + excluded.count"
)


def letter_from(row: Row) -> Letter:
    """From `tables.LETTERS.column_list`. Further columns are left alone."""
    return Letter(**dict(zip(tables.LETTERS.columns, row, strict=False)))


def waiting_from(row: Row) -> Waiting:
    return Waiting(**dict(zip(tables.WAITING.columns, row, strict=True)))


class StoreSession:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._has_written = False

    async def payments(self, keys: Collection[str]) -> dict[str, Keyed]:
        return await self.connection.documents(tables.PAYMENTS, keys)

    async def orders(self, references: Collection[str]) -> dict[str, Order]:
        return await self.connection.documents(tables.ORDERS, references)

    async def unlock(self) -> bool:
        return not self._has_written and await self.connection.start_over()

    async def discarded_among(self, letter_ids: Collection[str]) -> set[str]:
        sql = "SELECT id FROM dead_letters WHERE id = ANY($1) AND state || '' = 'discarded'"
        return {each for (each,) in await self.connection.fetch(sql, list(letter_ids))}

    async def take_waiting(self, ids: Collection[str]) -> set[str]:
        self._has_written = True
        if not ids:
            return set()
        rows = await self.connection.fetch(
            "DELETE FROM waiting WHERE id = ANY($1) AND sent + 0 = 1 RETURNING id", sorted(ids)
        )
        return {waiting_id for (waiting_id,) in rows}

    async def letters(self, ids: Collection[str]) -> dict[str, Letter]:
        if not ids:
            return {}
        rows = await self.connection.fetch(
            f"SELECT {tables.LETTERS.column_list} FROM dead_letters "
            "WHERE id = ANY($1) ORDER BY id FOR UPDATE",
            list(ids),
        )
        return {row[0]: letter_from(row) for row in rows}

    async def save(self, changes: Changes) -> None:
        connection, book, day = self.connection, changes.book, changes.now_ms // DAY_MS
        await connection.save_documents(tables.PAYMENTS, book.changed_documents, day)
        await connection.save_documents(tables.ORDERS, book.changed_orders, day)
        if changes.events:
            await connection.log_events(msgspec.json.encode(changes.events).decode())

        if book.woken:
            # One that is on the retry topic already will see this change when it gets here.
            await connection.fetch(
                "UPDATE waiting SET due_at_ms = $1 WHERE id = ANY($2) AND sent = 0",
                WOKEN_DUE_MS,
                sorted(set(book.woken)),
            )
        if changes.reviewed:
            await connection.fetch("DELETE FROM reviews WHERE id = ANY($1)", changes.reviewed)
        if book.unread_pages:
            pages = [(reference, [key]) for reference, key in book.unread_pages]
            await reviews.ask(connection, pages, changes.now_ms)
        bodies = [(key, value.decode()) for key, value in sorted(changes.bodies.items())]
        await connection.insert(tables.BODIES, bodies, tables.BODIES.or_replace)
        await connection.insert(tables.WAITING, _rows(tables.WAITING, changes.waiting.values()))

        # No clause for new ones: if another worker has just made the same, this batch runs again.
        await connection.insert(tables.LETTERS, _rows(tables.LETTERS, changes.new_letters.values()))
        changed = _rows(tables.LETTERS, changes.changed_letters.values())
        await connection.insert(tables.LETTERS, changed, tables.LETTERS.or_replace)
        records = [(key, value.decode()) for key, value in sorted(changes.letter_records.items())]
        await connection.insert(tables.LETTER_RECORDS, records, tables.LETTER_RECORDS.or_replace)
        await connection.insert(tables.AUDIT, changes.audit)
        if changes.recovered:
            counts = [(*key, count) for key, count in sorted(changes.recovered.items())]
            await connection.insert(tables.RECOVERY_COUNTS, counts, _ADD_TO_RECOVERED)

        tallies = [(*key, count) for key, count in sorted(changes.tallies.items()) if count]
        await connection.insert(tables.TALLIES, tallies, ADD_TO_TALLY)


async def close_returned(connection: Connection, letter_ids: list[str], now_ms: int) -> None:
    """For restored dead letters whose payment turns out to be refunded in full."""
    rows = await connection.fetch(
        "UPDATE dead_letters SET state = 'resolved', resolution = 'returned' "
        "WHERE id = ANY($1) AND state || '' = 'open' RETURNING id",
        letter_ids,
    )
    entries = [AuditEntry(each, now_ms, WORKER, "resolved", "returned") for (each,) in rows]
    await connection.insert(tables.AUDIT, entries)


def _rows(table: Table, objects: Iterable[Any]) -> list[Row]:
    return list(map(attrgetter(*table.columns), sorted(objects, key=attrgetter("id"))))
