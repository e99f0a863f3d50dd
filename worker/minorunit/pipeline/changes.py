"""What comes out of the pipeline, and what it needs of a store."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from minorunit.pipeline.rows import AuditEntry, Letter, Waiting
from minorunit.pipeline.work import Job
from minorunit.rules.state import Book, OrderState, PaymentState

OutcomeName = Literal["event", "duplicate", "ignored", "dead_letter", "waiting"]

TallyKey = tuple[int, str, str, str]
"""A time of receipt, a provider, an outcome or `received`, and for `ignored` the type."""


class Outgoing(NamedTuple):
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
class Outcome:
    name: OutcomeName
    job: Job
    detail: str
    """The event's type, the provider's type if ignored, the reason, or the cause of the wait."""
    id: str | None = None
    """The event's or the dead letter's."""
    record: bytes | None = None
    """The event or the dead letter, whole."""


@dataclass(slots=True)
class Changes:
    book: Book
    now_ms: int
    outcomes: list[Outcome] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)
    events: list[tuple[Any, ...]] = field(default_factory=list)
    """Each event's log entry."""
    waiting: dict[str, Waiting] = field(default_factory=dict)
    new_letters: dict[str, Letter] = field(default_factory=dict)
    changed_letters: dict[str, Letter] = field(default_factory=dict)
    letter_records: dict[str, bytes] = field(default_factory=dict)
    audit: list[AuditEntry] = field(default_factory=list)
    tallies: Counter[TallyKey] = field(default_factory=Counter)


class Memory(Protocol):
    """Reads that take no lock. Whatever matters is read again in the `Session`."""

    async def waiting_rows(self, ids: Collection[str]) -> list[Waiting]: ...

    async def letters_with_records(self, ids: Collection[str]) -> list[tuple[Letter, str]]: ...

    async def peek_payments(self, keys: Collection[str]) -> dict[str, PaymentState]: ...


class Session(Protocol):
    """One store transaction. Rows are locked as they are read, in the order of these methods."""

    async def payments(self, keys: Collection[str]) -> dict[str, PaymentState]: ...

    async def orders(self, references: Collection[str]) -> dict[str, OrderState]: ...

    async def take_waiting(self, ids: Collection[str]) -> set[str]:
        """Removes those that were sent through the retry topic, and returns their ids."""
        ...

    async def letters(self, ids: Collection[str]) -> dict[str, Letter]: ...

    async def save(self, changes: Changes) -> None: ...
