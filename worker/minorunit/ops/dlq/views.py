"""A dead letter as people and scripts see it."""

from dataclasses import dataclass
from typing import Any

import orjson

from minorunit.clock import now_ms
from minorunit.contracts.callback import Callback
from minorunit.contracts.common import amount_json
from minorunit.contracts.envelope import from_envelope
from minorunit.contracts.reasons import APPROVABLE, Reason
from minorunit.contracts.times import from_ms
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import NotFound
from minorunit.ops.dlq.inputs import short_text
from minorunit.pipeline.dead_lettering import may_take
from minorunit.pipeline.letter_states import Step
from minorunit.pipeline.rows import AuditEntry, Letter
from minorunit.store import dead_letters
from minorunit.store.store import Store

MOST_HISTORY_ENTRIES = 500

_AGE_UNITS = ((86_400_000, "d"), (3_600_000, "h"), (60_000, "min"))
_ACTIONS = {
    "failed": "dead-lettered",
    "replay": "replayed",
    "approve": "approved",
    "attach": "attached",
    "split": "split",
    "discard": "discarded",
    "set": "price set",
    "withdraw": "price withdrawn",
}
_RESOLUTIONS = {
    "event": "published",
    "returned": "returned: refunded in full while it was held",
    "split": "split: each share is a payment of its order",
}

# The reasons that another order, or another price, can settle.
_ABOUT_THE_ORDER = (
    Reason.UNKNOWN_REFERENCE,
    Reason.AMOUNT_MISMATCH,
    Reason.CURRENCY_MISMATCH,
    Reason.OVERPAID,
    Reason.STALE_RATE,
)


def received(letter: Letter) -> Money | None:
    return _money(letter.received_minor, letter.currency)


def expected(letter: Letter) -> Money | None:
    return _money(letter.expected_minor, letter.expected_currency)


def _money(minor: int | None, currency: str | None) -> Money | None:
    return None if minor is None or currency is None else Money(minor, currency)


def as_read(amount: Money | None) -> str:
    return "" if amount is None else f"{amount.major:,} {amount.currency}"


def difference(letter: Letter) -> str:
    """Empty unless both amounts are known, in one currency, and differ."""
    got, due = received(letter), expected(letter)
    if got is None or due is None or got.currency != due.currency or got == due:
        return ""
    return f"{as_read(abs(got - due))} {'over' if got > due else 'short'}"


def time_text(time_ms: int) -> str:
    return f"{from_ms(time_ms):%Y-%m-%d %H:%M:%S}"


def age_text(time_ms: int) -> str:
    """How far it is from now, either way."""
    age_ms = abs(now_ms() - time_ms)
    for unit_ms, name in _AGE_UNITS:
        if age_ms >= 2 * unit_ms:
            return f"{age_ms // unit_ms:,} {name}"
    return f"{age_ms // 1000} s"


def state_text(letter: Letter) -> str:
    if letter.state == "replaying" and letter.due_at_ms is None:
        return "replaying: waiting"
    if letter.state == "resolved" and letter.resolution:
        return f"resolved: {'published' if letter.resolution == 'event' else letter.resolution}"
    return letter.state


def history_words(entry: AuditEntry) -> tuple[str, str]:
    """What happened, and the note."""
    note = _RESOLUTIONS.get(entry.note, entry.note) if entry.action == "resolved" else entry.note
    return _ACTIONS.get(entry.action, entry.action), note


def history_json(entry: AuditEntry) -> dict[str, Any]:
    at = from_ms(entry.at_ms)
    return {"at": at, "actor": entry.actor, "action": entry.action, "note": entry.note}


def can_replay(letter: Letter) -> bool:
    return may_take(letter, Step.REPLAY)


def can_approve(letter: Letter) -> bool:
    is_comparison = letter.reason in APPROVABLE and received(letter) is not None
    return is_comparison and may_take(letter, Step.APPROVE)


def why_not_attach(letter: Letter) -> str | None:
    """What follows its id in a sentence. None if it can be attached."""
    lacks_its_payment = letter.reason in (Reason.UNKNOWN_REFERENCE, Reason.REFUND_EXCEEDS_PAYMENT)
    if letter.kind in ("refund", "dispute") and lacks_its_payment and may_take(letter, Step.ATTACH):
        return None
    return _why_not(letter, Step.ATTACH, "attached to an order")


def why_not_correct(letter: Letter) -> str | None:
    if why := _why_not(letter, Step.REPLAY, "settled by a price"):
        return why
    if letter.reason == Reason.STALE_RATE:
        return "is stale_rate, which needs a newer quote and not another price"
    return None if letter.reference else "has no reference; attach it to its order"


def _why_not(letter: Letter, step: Step, done: str) -> str | None:
    if not may_take(letter, Step.DISCARD):
        return f"is {letter.state}; only an open one can be {done}"
    if letter.kind in ("refund", "dispute"):
        return f"is a {letter.kind}, which follows its payment; only that can be {done}"
    is_read = letter.event_id and received(letter) is not None
    if letter.reason not in _ABOUT_THE_ORDER or not is_read or not may_take(letter, step):
        return f"is {letter.reason}, which cannot be {done}"
    return None


def summary_json(letter: Letter) -> dict[str, Any]:
    return {
        "id": letter.id,
        "state": letter.state,
        "resolution": letter.resolution,
        "reason": letter.reason,
        "message": letter.message,
        "provider": letter.provider,
        "account": letter.account,
        "reference": letter.reference,
        "kind": letter.kind,
        "expected": amount_json(expected(letter)),
        "received": amount_json(received(letter)),
        "attempts": letter.attempts,
        "verified": bool(letter.verified),
        "received_at": from_ms(letter.received_at_ms),
        "failed_at": from_ms(letter.failed_at_ms),
    }


@dataclass(frozen=True, slots=True)
class Detail:
    letter: Letter
    record: dict[str, Any]
    """As on the dead-letter topic, but never cut."""
    history: list[AuditEntry]

    @property
    def callback(self) -> Callback:
        return from_envelope(self.record["callback"], self.letter.received_at_ms)

    def to_json(self) -> dict[str, Any]:
        history = list(map(history_json, self.history))
        return {**summary_json(self.letter), "dead_letter": self.record, "history": history}


def why_not_split(detail: Detail) -> str | None:
    letter, type_ = detail.letter, f"{detail.letter.kind}.{detail.record['status']}"
    if letter.kind in ("refund", "dispute") and why_not_attach(letter) is None:
        return None
    if why := _why_not(letter, Step.SPLIT, "split"):
        return why
    if type_ != "payment.succeeded":
        return f"is a {type_}; only a payment.succeeded can be split"
    return None


async def detail(store: Store, typed_id: str) -> Detail:
    letter_id = short_text("the id", typed_id).lower()
    for letter, record in await store.letters_with_records([letter_id]):
        history = await dead_letters.history(store, [letter_id], MOST_HISTORY_ENTRIES)
        return Detail(letter, orjson.loads(record), history)
    raise NotFound(f"there is no dead letter {shown(letter_id)}")
