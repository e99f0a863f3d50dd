"""The fact behind an event or a dead letter, as far as the record shows it."""

import re

from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event, Kind, Status
from minorunit.contracts.movement import Movement
from minorunit.money import Money
from minorunit.rules.facts.kinds import (
    CLAIM,
    SHARE,
    AnyFact,
    Capture,
    Claim,
    DisputeStep,
    Note,
    Refund,
    Reversal,
)
from minorunit.rules.identity.keys import keys_of, payment_key

TELL_LOSSES_TWICE = ("paypal",)
"""Their disputes have `Movement.may_be_refund`, which no record repeats."""

_RUNNING_TOTAL_ID = re.compile(r".*#total:(\d*)-(\d+)")
_FURTHER_CAPTURE_ID = re.compile(
    r"(?P<id>[^#]+)(?:#(?!total:)(?P<part>[^#]+))?(?:#total:(?P<total>\d+))?"
)


def keys_in(record: Event | DeadLetter) -> tuple[str, ...]:
    """Empty for a callback that never reached the rules."""
    own_id = record.provider_movement_id or (record.id if isinstance(record, Event) else None)
    if not (record.account and record.kind and record.status and own_id):
        return ()
    own_id, payment_id = own_id.partition(SHARE)[0], record.provider_payment_id
    if isinstance(record, Event) and record.correction:
        # That of a tie names both ids.
        kind = "payout" if record.kind == "payout" else "payment"
        ids = dict.fromkeys(filter(None, (payment_id, own_id.rpartition("#")[0])))
        return tuple(payment_key(record.account, kind, each) for each in ids)
    if record.kind == "refund" and payment_id and "#total:" in own_id:
        own_id = ""
    elif record.kind in ("payment", "payout") and payment_id:
        own_id = own_id.partition("#")[0]
    movement = Movement(
        kind=record.kind,
        status=record.status,
        movement_id=own_id,
        event_type="",
        amount=None,
        payment_id=payment_id,
    )
    keys = keys_of(record.account, movement, own_id)
    return keys if own_id else keys[:1]


def fact_of(
    kind: Kind,
    status: Status,
    own_id: str,
    amount: Money | None,
    is_part: bool,
    is_final: bool = False,
) -> AnyFact:
    """An id shows a running total, a further capture, a share and a late reference."""
    minor, currency = (amount.minor, amount.currency) if amount else (0, "")
    own_id, is_share, reference = own_id.partition(SHARE)
    if kind == "dispute":
        return DisputeStep(
            own_id, minor, currency, status=status, takes_money=status == "lost", stage=None
        )
    if is_final and status in ("failed", "canceled"):
        reversal = Reversal(own_id, minor, currency, status=status, spares_later=kind != "refund")
        reversal.takes = "refund" if kind == "refund" else "capture" if is_part else "whole"
        return reversal
    if own_id.endswith(CLAIM):
        return Claim(own_id, minor, currency)
    if status != "succeeded":
        return Note(own_id, minor, currency, status=status, of_refund=kind == "refund")
    if kind != "refund":
        capture = _capture(Capture(own_id, minor, currency), is_part)
        if is_share:
            capture.bill, capture.reference = SHARE + reference, reference
        return capture
    if total := _RUNNING_TOTAL_ID.fullmatch(own_id):
        rise_minor = int(total[2]) - int(total[1]) if total[1] else 0
        return Refund(own_id, rise_minor, currency, total_minor=int(total[2]))
    return Refund(own_id, minor, currency)


def is_invoice(provider_id: str) -> bool:
    """Stripe's. Its payment may go by this id, which is then no part's."""
    return provider_id.startswith("in_")


def _capture(capture: Capture, is_part: bool) -> Capture:
    if "#" in capture.id and (further := _FURTHER_CAPTURE_ID.fullmatch(capture.id)):
        capture.id, capture.part = further["id"], further["part"]
        if further["total"]:
            capture.minor, capture.is_running = int(further["total"]), True
    elif is_part and not is_invoice(capture.id):
        capture.part = capture.id
    if is_invoice(capture.id) and capture.part is None:
        capture.bill = capture.id
    return capture
