"""What comes out of the pipeline, and what it needs of a store."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal, Protocol

from msgspec import Struct

from minorunit.pipeline.recovered import RecoveredKey
from minorunit.pipeline.rows import AuditEntry, Letter, LoggedEvent, Review, Waiting
from minorunit.pipeline.stages import Outcome
from minorunit.rules.book import Book
from minorunit.rules.stored import Keyed, Order

TallyKey = tuple[int, str, str, str, str]
"""A time of receipt, a provider, an account, an outcome or `received`, and an ignored type."""


class Outgoing(Struct, frozen=True, gc=False):
    """A record to publish, with the values of its CloudEvents headers."""

    topic: Literal["events", "dead_letters"]
    key: str
    value: bytes
    id: str
    type: str
    account: str | None
    time: str
    traceparent: str | None


@dataclass(slots=True)
class Changes:
    book: Book
    now_ms: int
    outcomes: list[Outcome] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)
    events: list[LoggedEvent] = field(default_factory=list)
    waiting: dict[str, Waiting] = field(default_factory=dict)
    new_letters: dict[str, Letter] = field(default_factory=dict)
    changed_letters: dict[str, Letter] = field(default_factory=dict)
    letter_records: dict[str, bytes] = field(default_factory=dict)
    bodies: dict[str, bytes] = field(default_factory=dict)
    """The envelopes that several rows share."""
    reviewed: list[str] = field(default_factory=list)
    recovered: Counter[RecoveredKey] = field(default_factory=Counter)
    audit: list[AuditEntry] = field(default_factory=list)
    tallies: Counter[TallyKey] = field(default_factory=Counter)


class Memory(Protocol):
    """Reads that take no lock. Whatever matters is read again in the `Session`."""

    async def waiting_rows(self, ids: Collection[str]) -> list[Waiting]: ...

    async def stored_letters(self, ids: Collection[str]) -> list[tuple[Letter, str]]:
        """With their records. The record of one that has a `body_id` lacks its callback."""
        ...

    async def reviews(self, ids: Collection[str]) -> list[Review]: ...

    async def bodies(self, ids: Collection[str]) -> dict[str, str]: ...

    async def peek_payments(self, keys: Collection[str]) -> dict[str, Keyed]: ...


class Session(Protocol):
    """One store transaction. Rows are locked as they are read, in the order of these methods."""

    async def payments(self, keys: Collection[str]) -> dict[str, Keyed]: ...

    async def orders(self, references: Collection[str]) -> dict[str, Order]: ...

    async def unlock(self) -> bool:
        """Lets go of the rows, so that more can be locked in order. False if none were locked."""
        ...

    async def discarded_among(self, letter_ids: Collection[str]) -> set[str]: ...

    async def take_waiting(self, ids: Collection[str]) -> set[str]:
        """Removes those that were sent through the retry topic, and returns their ids."""
        ...

    async def letters(self, ids: Collection[str]) -> dict[str, Letter]: ...

    async def save(self, changes: Changes) -> None: ...
