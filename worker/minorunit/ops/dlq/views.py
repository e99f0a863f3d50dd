"""A dead letter as people and scripts see it."""

from dataclasses import dataclass
from typing import Any

import orjson

from minorunit.contracts.callback import Callback
from minorunit.contracts.common import amount_json
from minorunit.contracts.envelope import from_envelope
from minorunit.contracts.reasons import APPROVABLE, Reason
from minorunit.contracts.times import from_ms
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import NotFound
from minorunit.ops.dlq.inputs import short_text
from minorunit.pipeline.rows import AuditEntry, Letter
from minorunit.store import dead_letters
from minorunit.store.store import Store

MOST_HISTORY_ENTRIES = 500

_ACTIONS = {
    "failed": "dead-lettered",
    "replay": "replayed",
    "approve": "approved",
    "discard": "discarded",
}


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


def state_text(letter: Letter) -> str:
    if letter.state == "replaying" and letter.due_at_ms is None:
        return "replaying: waiting"
    if letter.state == "resolved" and letter.resolution:
        return f"resolved: {'published' if letter.resolution == 'event' else letter.resolution}"
    return letter.state


def history_words(entry: AuditEntry) -> tuple[str, str]:
    """What happened, and the note."""
    is_published = (entry.action, entry.note) == ("resolved", "event")
    return _ACTIONS.get(entry.action, entry.action), "published" if is_published else entry.note


def can_replay(letter: Letter) -> bool:
    return letter.state == "open" and letter.reason != Reason.INVALID_EXPECTED


def can_approve(letter: Letter) -> bool:
    return letter.state == "open" and letter.reason in APPROVABLE and received(letter) is not None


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
        history = [
            {"at": from_ms(e.at_ms), "actor": e.actor, "action": e.action, "note": e.note}
            for e in self.history
        ]
        return {**summary_json(self.letter), "dead_letter": self.record, "history": history}


async def detail(store: Store, typed_id: str) -> Detail:
    letter_id = short_text("the id", typed_id).lower()
    for letter, record in await store.letters_with_records([letter_id]):
        history = await dead_letters.history(store, [letter_id], MOST_HISTORY_ENTRIES)
        return Detail(letter, orjson.loads(record), history)
    raise NotFound(f"there is no dead letter {shown(letter_id)}")
