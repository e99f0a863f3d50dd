"""The tables that are read and written as rows of ours."""

from dataclasses import fields
from typing import Any

from minorunit.pipeline.rows import Letter, Waiting
from minorunit.rules.stored import Keyed, Order
from minorunit.store.database import Documents, Table


def _table_of(name: str, row_type: Any) -> Table:
    is_number = {each.name: each.type in (int, int | None) for each in fields(row_type)}
    return Table(name, {column: "bigint" if is_number[column] else "text" for column in is_number})


PAYMENTS: Documents[Keyed] = Documents.of("payment_facts", Keyed)
ORDERS: Documents[Order] = Documents.of("order_books", Order)
REVIEWS = Table(
    "reviews",
    {
        "id": "text",
        "reference": "text",
        "payment_keys": "text",
        "received_at_ms": "bigint",
        "due_at_ms": "bigint",
        "sent": "bigint",
    },
)
BODIES = Table("bodies", {"id": "text", "envelope": "text"})
WAITING = _table_of("waiting", Waiting)
LETTERS = _table_of("dead_letters", Letter)
LETTER_RECORDS = Table("dead_letter_records", {"id": "text", "record": "text"})
RECOVERY_COUNTS = Table(
    "recovery_counts", {"run_ms": "bigint", "account": "text", "outcome": "text", "count": "bigint"}
)
AUDIT = Table(
    "audit",
    {
        "dead_letter_id": "text",
        "at_ms": "bigint",
        "actor": "text",
        "action": "text",
        "note": "text",
    },
)
TALLIES = Table(
    "tallies",
    {
        "bucket_ms": "bigint",
        "provider": "text",
        "account": "text",
        "outcome": "text",
        "detail": "text",
        "count": "bigint",
    },
)
