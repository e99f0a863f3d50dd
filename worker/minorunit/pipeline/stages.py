"""A callback's stages. It is an `Arrival`, then one `Item` for each thing that it tells of, and
each of those ends as an `Outcome`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from msgspec import Struct

from minorunit.contracts.callback import Callback
from minorunit.contracts.expected import Expected
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline.expected_source import Answers
from minorunit.pipeline.rows import Letter, Progress, Review, Waiting
from minorunit.providers.kit.lookup import TryLater
from minorunit.providers.kit.provider import Account, Reading
from minorunit.rules.stored import Version

Place = tuple[str, int, int]
"""A topic, a partition and an offset."""

OutcomeName = Literal["event", "duplicate", "ignored", "dead_letter", "waiting", "correction"]
"""`correction` is an event that comes beside an item's own outcome, or with no callback."""


class InputRecord(Protocol):
    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


@dataclass(frozen=True, slots=True)
class Past:
    """What the store knows of a callback that comes back. No topic can grant any of it."""

    verified: bool = False
    recovered: bool = False
    item: int | None = None
    letter: Letter | None = None
    """The dead letter that is being replayed, also after a wait."""
    wait: tuple[Waiting, Progress] | None = None


NO_PAST = Past()


class Arrival(Struct, gc=False):
    """A callback, from a topic or back from the store."""

    callback: Callback
    source: Place
    account: Account | None
    reading: Reading | None = None
    """Set if it needs no reading: it was refused on arrival, or was read before it waited."""
    past: Past = NO_PAST

    @property
    def provider(self) -> str | None:
        return self.account.provider.name if self.account else None

    @property
    def is_callback(self) -> bool:
        """False for an invalid expected record, which is dead-lettered the same way."""
        reading = self.reading
        return not (isinstance(reading, Refusal) and reading.reason is Reason.INVALID_EXPECTED)


class Item(Struct, gc=False):
    """One thing that a callback tells of, or why it could not be read."""

    arrival: Arrival
    reading: Reading | TryLater
    verified: bool
    index: int | None = None
    """Its place in a batch of several."""
    is_alone: bool = True


class Outcome(Struct, gc=False):
    name: OutcomeName
    item: Item
    detail: str
    """The event's type, the provider's type if ignored, the reason, or the cause of the wait."""
    id: str | None = None
    """The event's or the dead letter's."""
    record: bytes | None = None
    """The event or the dead letter. A dead letter that has nothing new to say gets none."""
    correction: str | None = None
    """Its cause. A correction may be a callback's own outcome, or come beside that."""


@dataclass(slots=True)
class Batch:
    arrivals: list[Arrival] = field(default_factory=list)
    expected: list[tuple[str, Expected | None, Version]] = field(default_factory=list)
    expected_topic: str = ""
    reviews: list[Review] = field(default_factory=list)
    replay_requests: list[tuple[str, str]] = field(default_factory=list)
    """A dead letter's id, and who asked through the retry topic."""
    complete_until_ms: int | None = None
    """Set if the expected topic has been read only for callbacks received by this time."""


@dataclass(frozen=True, slots=True)
class Asked:
    """The references for which the source of expected amounts was asked, and what it said."""

    references: frozenset[str]
    answers: Answers


@dataclass(slots=True)
class ReadBatch:
    batch: Batch
    items: list[Item]
    asked: Asked | None = None
