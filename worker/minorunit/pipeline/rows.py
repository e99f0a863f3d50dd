"""What the store keeps of waiting callbacks, dead letters and events. A stored format."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple
from zlib import crc32

LetterState = Literal["open", "replaying", "resolved", "discarded"]

TALLY_BUCKET_MS = 5 * 60_000


@dataclass(slots=True, kw_only=True)
class Waiting:
    id: str
    cause: str
    """`expected`, `payment`, `catch_up` or `outage`."""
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
    """JSON: the masked callback, and how far it got."""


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
    """JSON: by, note and at, and the minor units and currency that were approved."""
    resolution: str | None = None
    """`event`, `duplicate` or `ignored`."""
    counted: str = "{}"
    """JSON: per input partition, the last offset that `attempts` has counted."""


class AuditEntry(NamedTuple):
    dead_letter_id: str
    at_ms: int
    actor: str
    action: str
    note: str


class LoggedEvent(NamedTuple):
    """Enough of an event for a reconciliation and for a payment's story."""

    received_at_ms: int
    id: str
    type: str
    provider: str
    account: str
    reference: str | None
    provider_payment_id: str | None
    amount: list[Any] | None
    fee: list[Any] | None
    reversal: bool
    check: str
    captured_minor: int
    refunded_minor: int
    sequence: int
    published_at_ms: int
    checksum: int


def log_entry(
    event: dict[str, Any], record: bytes, received_at_ms: int, published_at_ms: int
) -> tuple[Any, ...]:
    """A `LoggedEvent`'s fields, in order. Amounts are their minor units and currency."""
    amount, fee, totals = event["amount"], event["fee"], event["totals"]
    return (
        received_at_ms,
        event["id"],
        event["type"],
        event["provider"],
        event["account"],
        event["reference"],
        event["provider_payment_id"],
        amount and [amount["minor"], amount["currency"]],
        fee and [fee["minor"], fee["currency"]],
        event["reversal"],
        event["check"]["result"],
        totals["captured_minor"],
        totals["refunded_minor"],
        event["sequence"],
        published_at_ms,
        crc32(record),
    )
