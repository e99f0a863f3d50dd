"""Writes a published movement's event, for the topic and for the store's log."""

from dataclasses import replace
from zlib import crc32

import msgspec

from minorunit.contracts.common import SCHEMA_VERSION
from minorunit.contracts.event import Event
from minorunit.contracts.movement import Adjustments, Movement
from minorunit.contracts.times import from_ms, rfc3339, to_ms
from minorunit.money import Money
from minorunit.pipeline import event_format
from minorunit.pipeline.callbacks import traceparent
from minorunit.pipeline.changes import Changes, Outgoing
from minorunit.pipeline.event_format import Check, EventRecord, Source, Totals, amount_of
from minorunit.pipeline.rows import Letter, LoggedEvent
from minorunit.pipeline.stages import Outcome
from minorunit.rules.difference.publisher import Published

NO_CALLBACK = "minorunit.correction"
"""The `provider_event_type` of a correction that no callback brought."""

_ENCODE = msgspec.json.Encoder().encode
_NO_DETAILS = Movement(
    kind="payment", status="authorized", movement_id="", event_type="", amount=None
)


def write_event(
    changes: Changes, outcome: Outcome, event: Published, replayed: Letter | None
) -> None:
    """Gives the outcome its record."""
    item, type_ = outcome.item, outcome.detail
    arrival, reading, check, totals = item.arrival, item.reading, event.check, event.totals
    event_id = event.ids.event_id
    account, reference, origin = event.account, event.reference, event.origin
    received_at_ms = arrival.callback.received_at_ms
    received_at = from_ms(received_at_ms)
    movement = reading if isinstance(reading, Movement) else _NO_DETAILS
    occurred_at = rfc3339(movement.occurred_at or received_at)
    is_test = origin.livemode is False
    if event.correction:
        payment_id, details = event.payment_id, _NO_DETAILS
        verified, livemode = origin.verified, origin.livemode
    else:
        payment_id, details = movement.payment_id, _details(movement, event)
        verified, livemode = item.verified, False if is_test else movement.livemode
    amount, fee, tip, surcharge = (
        amount_of(event.amount),
        details.fee,
        details.tip,
        details.surcharge,
    )
    record = EventRecord(
        SCHEMA_VERSION,
        event_id,
        type_,
        event.kind,
        event.status,
        event.reversal,
        details.reverses and event.status in ("failed", "canceled"),
        event.correction,
        origin.provider,
        account,
        movement.merchant_id,
        reference,
        payment_id,
        event.ids.movement_id,
        movement.event_type or NO_CALLBACK,
        movement.subscription_id,
        amount,
        event.net_change_minor,
        amount_of(fee) if fee else None,
        amount_of(tip) if tip else None,
        amount_of(surcharge) if surcharge else None,
        _adjustments(details.adjustments) if details.adjustments else None,
        Check(
            check.result,
            amount if check.expected is event.amount else amount_of(check.expected),
            check.difference_minor,
        ),
        check.fx,
        _approval(replayed) if check.result == "approved" else None,
        event.letter_id,
        Totals(totals.captured_minor, totals.refunded_minor, totals.net_minor),
        event.order_status,
        event.ship,
        event.sequence,
        verified,
        arrival.past.recovered,
        livemode,
        occurred_at,
        received_at,
        Source(*arrival.source),
    )
    value = outcome.record = _ENCODE(record)
    key = reference or f"{account}:{payment_id or movement.movement_id}"
    trace = traceparent(arrival.callback)
    changes.outgoing.append(
        Outgoing("events", key, value, event_id, type_, account, occurred_at, trace)
    )
    changes.events.append(
        LoggedEvent(
            received_at_ms,
            event_id,
            type_,
            origin.provider,
            account,
            reference,
            payment_id,
            (amount.minor, amount.currency) if amount else None,
            (fee.minor, fee.currency) if fee else None,
            event.reversal,
            check.result,
            totals.captured_minor,
            totals.refunded_minor,
            event.sequence,
            changes.now_ms,
            crc32(value),
            event.net_change_minor,
            event.order_status,
            is_test,
            event.extra_change_minor,
            event.ship,
            event.correction,
            outcome.name == "correction",
            record.merchant_id,
        )
    )


def _details(movement: Movement, event: Published) -> Movement:
    """The callback's fee, tip and adjustments, where they are this event's to give."""
    if event.is_further_share:
        return replace(movement, fee=None, tip=None, surcharge=None, adjustments=None)
    tip, surcharge = movement.tip, movement.surcharge
    if not (tip or surcharge or event.extra_change_minor):
        return movement
    if event.status != "succeeded" or event.kind != "payment" or event.amount is None:
        return movement
    if sum(each.minor for each in (tip, surcharge) if each) != event.extra_change_minor:
        # An earlier event of this payment has some, or another callback told of them.
        extra = Money(max(event.extra_change_minor, 0), event.amount.currency)
        tip, surcharge = (None, extra) if surcharge and not tip else (extra, None)
    return replace(movement, tip=_unless_zero(tip), surcharge=_unless_zero(surcharge))


def _unless_zero(amount: Money | None) -> Money | None:
    return amount if amount and amount.minor else None


def logged(event: Event, value: bytes, published_at_ms: int) -> LoggedEvent:
    """For one that was read back from the topic."""
    extra_minor = 0
    if event.correction == "extra":
        extra_minor = event.net_change_minor or 0
    elif event.kind == "payment" and event.amount and event.net_change_minor:
        extras = (each for each in (event.tip, event.surcharge) if each)
        extra_minor = sum(each.minor for each in extras if each.currency == event.amount.currency)
        if event.reversal:
            extra_minor = event.net_change_minor + event.amount.minor
    return LoggedEvent(
        to_ms(event.received_at),
        event.id,
        event.type,
        event.provider,
        event.account,
        event.reference,
        event.provider_payment_id,
        _pair(event.amount),
        _pair(event.fee),
        event.reversal,
        event.check.result,
        event.totals.captured_minor,
        event.totals.refunded_minor,
        event.sequence,
        published_at_ms,
        crc32(value),
        event.net_change_minor,
        event.order_status,
        event.livemode is False,
        extra_minor,
        event.ship,
        event.correction,
        is_beside=event.correction is not None,
        merchant_id=event.merchant_id,
    )


def _pair(amount: Money | None) -> tuple[int, str] | None:
    return (amount.minor, amount.currency) if amount else None


def _adjustments(told: Adjustments) -> event_format.Adjustments:
    return event_format.Adjustments(*map(amount_of, (told.tax, told.shipping, told.discount)))


def _approval(letter: Letter | None) -> dict[str, str]:
    instruction = letter.instruction() if letter else None
    assert instruction is not None
    return {"by": instruction.by, "note": instruction.note, "at": instruction.at}
