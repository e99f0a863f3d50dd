"""What the store keeps of waiting callbacks, dead letters and events. A stored format."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct

LetterState = Literal["open", "replaying", "resolved", "discarded"]

TALLY_BUCKET_MS = 5 * 60_000


@dataclass(slots=True, kw_only=True)
class Waiting:
    id: str
    cause: str
    """One of `rules.admission.rulings.WaitCause`."""
    provider: str
    account: str
    reference: str | None
    received_at_ms: int
    since_ms: int
    deadline_ms: int
    due_at_ms: int | None
    """When to send it through the retry topic; with None, only a change or the deadline does."""
    sent: int = 0
    expired: int = 0
    details: str
    """A `Progress`."""
    body_id: str | None = None
    """Set if its callback is kept apart, once for all the items of a batch."""

    def progress(self) -> "Progress":
        return msgspec.json.decode(self.details, type=Progress)


class Progress(Struct, kw_only=True):
    """How far a waiting callback got."""

    callback: dict[str, Any] | None
    """A masked envelope."""
    source: dict[str, Any]
    verified: bool
    recovered: bool = False
    item: int | None = None
    movement: Any = None
    dead_letter_id: str | None = None
    detail: str = ""
    tries: int = 0
    wait_until_ms: int | None = None
    is_extended: bool = False


@dataclass(slots=True, kw_only=True)
class Letter:
    """A dead letter's row in the index. Its whole record is kept apart, to keep searches quick."""

    id: str
    state: LetterState
    reason: str
    message: str
    provider: str | None
    account: str | None
    reference: str | None
    kind: str | None
    event_id: str | None
    currency: str | None
    received_minor: int | None
    expected_currency: str | None
    expected_minor: int | None
    attempts: int
    verified: int
    received_at_ms: int
    failed_at_ms: int
    due_at_ms: int | None = None
    sent: int = 0
    approval: str | None = None
    """An `Instruction`."""
    resolution: str | None = None
    """`event`, `duplicate`, `ignored`, `returned` or `split`."""
    counted: str = "{}"
    """JSON: per input partition, the last offset that `attempts` has counted."""
    provider_payment_id: str | None = None
    net_change_minor: int = 0
    """What publishing it would add to the other dead letters' changes, in `currency`."""
    is_test: int = 0
    recovered: int = 0
    woken_by: str | None = None
    """The step by which the rules, and no operator, asked for the replay that is under way."""
    body_id: str | None = None
    """Set if its callback is kept apart, once for all the items of a batch."""

    def instruction(self) -> "Instruction | None":
        return msgspec.json.decode(self.approval, type=Instruction) if self.approval else None


class Instruction(Struct, omit_defaults=True):
    """What an operator has said that a replay may do."""

    by: str
    note: str
    at: str
    minor: int | None = None
    currency: str | None = None
    """These two are the amount that was approved."""
    reference: str | None = None
    """The order that it was attached to."""
    shares_minor: dict[str, int] | None = None
    """By reference, the parts into which it was split."""

    def stored(self) -> str:
        return msgspec.json.encode(self).decode()


class Review(NamedTuple):
    """Asks a worker to publish what is left to publish of an order, and of some payments."""

    id: str
    reference: str | None
    payment_keys: tuple[str, ...]


class AuditEntry(NamedTuple):
    dead_letter_id: str
    at_ms: int
    actor: str
    action: str
    note: str


class LoggedEvent(Struct, array_like=True, omit_defaults=True, gc=False):
    """Enough of an event for a reconciliation and for a payment's story."""

    received_at_ms: int
    id: str
    type: str
    provider: str
    account: str
    reference: str | None
    provider_payment_id: str | None
    amount: tuple[int, str] | None
    fee: tuple[int, str] | None
    reversal: bool
    check: str
    captured_minor: int
    refunded_minor: int
    sequence: int
    published_at_ms: int
    checksum: int
    net_change_minor: int | None = None
    """None, like what follows, in what the store's version 1 logged."""
    order_status: str | None = None
    is_test: bool = False
    extra_minor: int = 0
    """The tips and surcharges in `net_change_minor`."""
    ship: bool = False
    correction: str | None = None
    is_beside: bool = False
    """It is a correction that is no callback's outcome."""
    merchant_id: str | None = None
