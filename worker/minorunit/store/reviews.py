"""Requests that a worker publish what is left to publish of an order or a payment."""

import uuid
from collections.abc import Iterable, Sequence

import orjson

from minorunit.store import tables
from minorunit.store.database import Connection


async def ask(
    connection: Connection, subjects: Iterable[tuple[str | None, Sequence[str]]], now_ms: int
) -> None:
    """Each subject is a reference, and the keys of payments."""
    rows = [
        (uuid.uuid4().hex, reference, orjson.dumps(keys).decode(), now_ms, now_ms, 0)
        for reference, keys in subjects
    ]
    await connection.insert(tables.REVIEWS, rows)
