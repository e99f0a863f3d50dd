"""Writes dead letters. They are built as dictionaries; tests hold them to `DeadLetter`."""

import base64
import re
from dataclasses import replace
from hashlib import sha256
from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.contracts.common import SCHEMA_VERSION, amount_json
from minorunit.contracts.envelope import to_envelope
from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Refusal, hint_for
from minorunit.contracts.times import from_ms, rfc3339
from minorunit.pipeline.callbacks import stored_source
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import Item
from minorunit.rules.facts.notice import letter_id_of
from minorunit.rules.results import Held

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_MESSAGE_CHARACTERS = 1000
_KEPT_BODY_BYTES = 16 * 1024
_KEPT_TEXT_CHARACTERS = 255


def letter_id_of_body(item: Item) -> str:
    """For a callback that was not read. A retry has the same body but may be signed anew."""
    arrival, callback = item.arrival, item.arrival.callback
    name = callback.account or callback.provider
    query = (callback.url or "").partition("?")[2]
    digest = sha256(
        f"{name}\n{callback.route}\n{query}\n{item.index}\n{arrival.is_callback}\n".encode()
    )
    digest.update(callback.body)
    return letter_id_of(digest.hexdigest())


def letter_record(item: Item, held: Held, now_ms: int) -> dict[str, Any]:
    """Its `callback` and `attempts` are for the caller to fill in."""
    arrival, reading, refused = item.arrival, item.reading, held.refusal
    reference, payment_id, livemode = held.reference, None, None
    if isinstance(reading, Movement):
        payment_id, livemode = reading.payment_id, False if held.is_test else reading.livemode
    elif isinstance(reading, Refusal):
        reference, payment_id = reading.reference, reading.payment_id
    return {
        "schema_version": SCHEMA_VERSION,
        "id": held.letter_id,
        "reason": refused.reason.value,
        "message": printable(refused.message, _MESSAGE_CHARACTERS),
        "hint": hint_for(refused.reason, refused.hint),
        "attempts": 1,
        "provider": arrival.provider,
        "account": arrival.account.name if arrival.account else None,
        # A replay that fails before it is read again must not forget that it once verified.
        "verified": item.verified or arrival.past.verified,
        "livemode": livemode,
        "reference": reference,
        "provider_payment_id": payment_id,
        "provider_movement_id": held.movement_id,
        "kind": held.kind,
        "status": held.status,
        "event_id": held.event_id,
        "expected": amount_json(refused.expected),
        "received": amount_json(held.received),
        "net_change_minor": held.net_change_minor,
        "unit_error": refused.unit_error,
        "blocked_by": refused.blocked_by,
        "callback": None,
        "item": item.index,
        "truncated": False,
        "failed_at": rfc3339(from_ms(now_ms)),
        "source": stored_source(arrival.source),
    }


def index_row(record: dict[str, Any], received_at_ms: int, failed_at_ms: int) -> Letter:
    received, expected = record["received"] or {}, record["expected"] or {}
    return Letter(
        id=record["id"],
        state="open",
        reason=record["reason"],
        message=record["message"],
        provider=record["provider"],
        account=record["account"],
        reference=record["reference"],
        kind=record["kind"],
        event_id=record["event_id"],
        currency=received.get("currency"),
        received_minor=received.get("minor"),
        expected_currency=expected.get("currency"),
        expected_minor=expected.get("minor"),
        attempts=record["attempts"],
        verified=int(record["verified"]),
        received_at_ms=received_at_ms,
        failed_at_ms=failed_at_ms,
        provider_payment_id=record["provider_payment_id"],
        net_change_minor=net_change_minor(record),
        is_test=int(record.get("livemode") is False),
    )


def net_change_minor(record: dict[str, Any]) -> int:
    """Worked out for a record that is older than the field."""
    if record.get("net_change_minor") is not None:
        return int(record["net_change_minor"])
    is_money = record["status"] == "succeeded" and record["reason"] != "conflicting_amount"
    sign = {"payment": 1, "refund": -1}.get(record["kind"], 0) if is_money else 0
    return sign * int((record["received"] or {}).get("minor", 0))


def cut_to_fit(record: dict[str, Any], callback: Callback, limit_bytes: int) -> bytes:
    """A dead letter with as much of its masked callback as is surely safe to send."""
    envelope = {
        name: value[:_KEPT_TEXT_CHARACTERS] if isinstance(value, str) else value
        for name, value in to_envelope(replace(callback, body=b"", headers={})).items()
        if name != "body"
    }
    kept = callback.body[: min(_KEPT_BODY_BYTES, limit_bytes // 4)]
    envelope["body_base64"] = base64.b64encode(kept).decode()
    return json_bytes({**record, "callback": envelope, "truncated": True})


def printable(text: str, most_characters: int) -> str:
    return _UNPRINTABLE.sub("\ufffd", text[:most_characters])
