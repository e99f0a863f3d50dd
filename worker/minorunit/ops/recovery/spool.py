"""Holds what is missing on disk, so that any amount of it can be handed over oldest first."""

import sqlite3
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from minorunit.contracts.movement import Movement
from minorunit.contracts.times import LATEST_MS, to_ms
from minorunit.pipeline.stages import Item
from minorunit.providers.kit.masking import masked


class Missing(NamedTuple):
    id: str
    """Of its account and body, so that it is queued once however often it is fetched."""
    account: str
    provider: str
    reference: str | None
    body: bytes


class Spool:
    def __init__(self) -> None:
        # With no name, the file is private and goes when it is closed.
        self._database = sqlite3.connect("", isolation_level=None)
        self._database.executescript(
            "PRAGMA journal_mode = OFF; CREATE TABLE missing "
            "(id PRIMARY KEY, account, provider, reference, time_ms, follows, number, body); "
            "CREATE INDEX in_order ON missing (time_ms, follows, number)"
        )
        self.count = 0

    def add(self, first: Item) -> None:
        """`first` is the first thing that the object tells of."""
        account, reading = first.arrival.account, first.reading
        assert account is not None
        body = masked(first.arrival.callback, account).body
        reference, follows, time_ms = None, False, 0
        if isinstance(reading, Movement):
            reference, follows = reading.reference, reading.kind in ("refund", "dispute")
            time_ms = to_ms(reading.occurred_at) if reading.occurred_at else follows * LATEST_MS
        own_id = sha256(f"{account.name}\n".encode() + body).hexdigest()[:24]
        missing = (own_id, account.name, account.provider.name, reference)
        # Lists are newest first, so of two with one time the later fetched goes first.
        self.count += self._database.execute(
            "INSERT OR IGNORE INTO missing VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (*missing, time_ms, follows, -self.count, body),
        ).rowcount

    def steps(self, size: int) -> Iterator[list[Missing]]:
        cursor = self._database.execute(
            "SELECT id, account, provider, reference, body FROM missing "
            "ORDER BY time_ms, follows, number"
        )
        while rows := cursor.fetchmany(size):
            yield [Missing(*row) for row in rows]

    def close(self) -> None:
        self._database.close()
