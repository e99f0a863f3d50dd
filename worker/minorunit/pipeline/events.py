"""Writes a published movement's event, for the topic and for the store's log."""

from zlib import crc32

import msgspec

from minorunit.contracts.common import SCHEMA_VERSION
from minorunit.contracts.event import Event
from minorunit.contracts.movement import Adjustments
from minorunit.contracts.times import from_ms, rfc3339, to_ms
from minorunit.money import Money
from minorunit.pipeline import event_record
from minorunit.pipeline.callbacks import traceparent
from minorunit.pipeline.changes import Changes, Outgoing
from minorunit.pipeline.event_record import Check, EventRecord, Source, Totals, amount_of
from minorunit.pipeline.rows import Letter, LoggedEvent
from minorunit.pipeline.work import Outcome, Told
from minorunit.rules.posting import Position
from minorunit.rules.verdicts import Published, Verdict

_ENCODE = msgspec.json.Encoder().encode


def write_event(
    changes: Changes,
    told: Told,
    verdict: Verdict,
    reference: str | None,
    position: Position,
    replayed: Letter | None,
) -> None:
    notice, published, arrival = verdict.notice, verdict.result, told.arrival
    assert isinstance(published, Published) and arrival.account is not None
    movement, check, sums = notice.movement, published.check, position.sums
    account, provider = arrival.account.name, arrival.account.provider.name
    received_at = from_ms(notice.received_at_ms)
    occurred_at = rfc3339(movement.occurred_at or received_at)
    is_test = verdict.payment.is_test
    tip, surcharge = movement.tip, movement.surcharge
    adds_a_capture = published.net_change_minor and notice.type == "payment.succeeded"
    if adds_a_capture and not published.extra_change_minor:
        # An earlier event of this payment has them.
        tip = surcharge = None
    amount, fee = amount_of(published.amount), movement.fee
    record = EventRecord(
        SCHEMA_VERSION,
        published.id,
        notice.type,
        movement.kind,
        movement.status,
        published.reversal,
        movement.reverses and movement.status in ("failed", "canceled"),
        None,
        provider,
        account,
        movement.merchant_id,
        reference,
        movement.payment_id,
        published.movement_id,
        movement.event_type,
        movement.subscription_id,
        amount,
        published.net_change_minor,
        amount_of(fee) if fee else None,
        amount_of(tip) if tip else None,
        amount_of(surcharge) if surcharge else None,
        _adjustments(movement.adjustments) if movement.adjustments else None,
        Check(
            check.result,
            amount if check.expected is published.amount else amount_of(check.expected),
            check.difference_minor,
        ),
        check.fx,
        _approval(replayed) if check.result == "approved" else None,
        replayed.id if replayed else verdict.earlier_letter_id,
        Totals(sums.captured_minor, sums.refunded_minor, sums.net_minor),
        position.order_status,
        False,
        position.sequence,
        told.verified,
        arrival.past.recovered,
        False if is_test else movement.livemode,
        occurred_at,
        received_at,
        Source(*arrival.source),
    )
    value = _ENCODE(record)
    changes.outcomes.append(Outcome("event", told, notice.type, published.id, value))
    key = reference or f"{account}:{movement.payment_id or notice.movement_id}"
    trace = traceparent(arrival.callback)
    changes.outgoing.append(
        Outgoing("events", key, value, published.id, notice.type, account, occurred_at, trace)
    )
    changes.events.append(
        LoggedEvent(
            notice.received_at_ms,
            published.id,
            notice.type,
            provider,
            account,
            reference,
            movement.payment_id,
            (amount.minor, amount.currency) if amount else None,
            (fee.minor, fee.currency) if fee else None,
            published.reversal,
            check.result,
            sums.captured_minor,
            sums.refunded_minor,
            position.sequence,
            changes.now_ms,
            crc32(value),
            published.net_change_minor,
            position.order_status,
            is_test,
            published.extra_change_minor,
        )
    )


def logged(event: Event, value: bytes, published_at_ms: int) -> LoggedEvent:
    """For one that was read back from the topic."""
    extra_minor = 0
    if event.kind == "payment" and event.amount and event.net_change_minor:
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
    )


def _pair(amount: Money | None) -> tuple[int, str] | None:
    return (amount.minor, amount.currency) if amount else None


def _adjustments(told: Adjustments) -> event_record.Adjustments:
    return event_record.Adjustments(*map(amount_of, (told.tax, told.shipping, told.discount)))


def _approval(letter: Letter | None) -> dict[str, str]:
    instruction = letter.instruction() if letter else None
    assert instruction is not None
    return {"by": instruction.by, "note": instruction.note, "at": instruction.at}
