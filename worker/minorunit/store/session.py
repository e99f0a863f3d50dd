"""One batch's reads and writes, inside a transaction."""

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import Any

from minorunit.contracts.times import DAY_MS
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.rows import Letter, Waiting
from minorunit.rules.state import OrderState, PaymentState
from minorunit.store import schema
from minorunit.store.database import Connection, Row, Table

# A callback that has what it waited for goes ahead of those that are merely due.
WOKEN_DUE_MS = 0

_ADD_TO_TALLY = (
    "ON CONFLICT (bucket_ms, provider, outcome, detail) "
    "DO UPDATE SET count = tallies.count + excluded.count"
)


def letter_from(row: Row) -> Letter:
    """From `schema.LETTERS.column_list`. Further columns are left alone."""
    return Letter(**dict(zip(schema.LETTERS.columns, row, strict=False)))


def waiting_from(row: Row) -> Waiting:
    return Waiting(**dict(zip(schema.WAITING.columns, row, strict=True)))


class StoreSession:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    async def payments(self, keys: Collection[str]) -> dict[str, PaymentState]:
        return await self.connection.documents(schema.PAYMENTS, keys)

    async def orders(self, references: Collection[str]) -> dict[str, OrderState]:
        return await self.connection.documents(schema.ORDERS, references)

    async def take_waiting(self, ids: Collection[str]) -> set[str]:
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
            f"SELECT {schema.LETTERS.column_list} FROM dead_letters "
            "WHERE id = ANY($1) ORDER BY id FOR UPDATE",
            list(ids),
        )
        return {row[0]: letter_from(row) for row in rows}

    async def save(self, changes: Changes) -> None:
        connection, book, day = self.connection, changes.book, changes.now_ms // DAY_MS
        await connection.save_documents(schema.PAYMENTS, book.changed_payments, day)
        await connection.save_documents(schema.ORDERS, book.changed_orders, day)
        if changes.events:
            await connection.log_events(changes.events)

        if book.woken:
            # One that is on the retry topic already will see this change when it gets here.
            await connection.fetch(
                "UPDATE waiting SET due_at_ms = $1 WHERE id = ANY($2) AND sent = 0",
                WOKEN_DUE_MS,
                sorted(set(book.woken)),
            )
        await connection.insert(schema.WAITING, _rows(schema.WAITING, changes.waiting.values()))

        # No clause for new ones: if another worker has just made the same, this batch runs again.
        await connection.insert(schema.LETTERS, _rows(schema.LETTERS, changes.new_letters.values()))
        changed = _rows(schema.LETTERS, changes.changed_letters.values())
        await connection.insert(schema.LETTERS, changed, schema.LETTERS.or_replace)
        records = [(key, value.decode()) for key, value in sorted(changes.letter_records.items())]
        await connection.insert(schema.LETTER_RECORDS, records, schema.LETTER_RECORDS.or_replace)
        await connection.insert(schema.AUDIT, changes.audit)

        tallies = [(*key, count) for key, count in sorted(changes.tallies.items()) if count]
        await connection.insert(schema.TALLIES, tallies, _ADD_TO_TALLY)


def _rows(table: Table, objects: Iterable[Any]) -> list[Row]:
    return list(map(attrgetter(*table.columns), sorted(objects, key=attrgetter("id"))))
