"""What the events of earlier releases leave out. Pure: no I/O.

Those of 0.1.0 have no `net_change_minor`. Most say enough by themselves. A dispute, or a reversed
payment, needs the other events of its payment, and even those do not always settle it.
"""

from collections.abc import Sequence

from minorunit.contracts.event import Event

# Their disputes take the money when they open, and may never have an outcome.
_TAKE_AT_OPENING = ("mollie", "midtrans")


class Unknowable(Exception):
    """The events allow more than one net change. The message says why."""


def predates_ship(event: Event) -> bool:
    """True for an event of 0.1.0 or 0.2.0, whose `ship` is false even if it paid the order."""
    return "ship" not in event.model_fields_set


def needs_history(event: Event) -> bool:
    if event.net_change_minor is not None:
        return False
    if event.kind == "dispute":
        return event.status != "opened" or _may_take_at_opening(event)
    return event.kind == "payment" and event.reversal


def net_change_minor(event: Event, history: Sequence[Event] = (), is_whole: bool = True) -> int:
    """For an event of 0.1.0.

    `history` has each event of its payment once, those after it too. `is_whole` is false once
    the topic has lost its oldest records.
    """
    if event.kind == "dispute":
        return _of_dispute(event, history, is_whole)
    if event.kind == "payout" or not (event.status == "succeeded" or event.reversal):
        return 0
    if event.kind == "refund":
        return _amount_minor(event) if event.reversal else -_amount_minor(event)
    if not event.reversal:
        return _amount_minor(event) + _extra_minor(event)
    for each in _payments(history):
        if each.provider_movement_id == event.provider_movement_id:
            return -_amount_minor(event) - _extra_minor(each)
    raise Unknowable("the payment that it reverses is not on the topic, and may have had a tip")


def _of_dispute(event: Event, history: Sequence[Event], is_whole: bool) -> int:
    if event.status == "opened":
        return _of_opening(event, history)
    # A later release's net change already allows for what 0.1.0 published.
    outcomes = [
        each
        for each in history
        if each.kind == "dispute" and each.status != "opened" and each.net_change_minor is None
    ]
    loss = next((each for each in outcomes if each.status == "lost"), None)
    if loss is None:
        # While the payment is on the topic, so is whatever followed it.
        has_payment = any(each.sequence < event.sequence for each in _payments(history))
        if is_whole or has_payment or not event.totals.captured_minor:
            return 0
        raise Unknowable("a loss that it undoes may have left the topic")
    if len({each.provider_movement_id for each in outcomes}) > 1:
        raise Unknowable("its payment has outcomes under several ids, which may be one dispute")
    lost_minor = _lost_minor(loss, history)
    if event.status == "lost":
        return -lost_minor
    return lost_minor if lost_minor and _is_after(event, loss) else 0


def _of_opening(event: Event, history: Sequence[Event]) -> int:
    has_outcome = any(
        each.kind == "dispute"
        and each.provider_movement_id == event.provider_movement_id
        and (each.status != "opened" or each.net_change_minor)
        for each in history
    )
    if _may_take_at_opening(event) and not has_outcome:
        raise Unknowable("this chargeback may have taken the money, and no outcome follows it")
    return 0


def _may_take_at_opening(event: Event) -> bool:
    # Adyen's is final for a bank debit, and an event does not name the payment method.
    is_adyens = (event.provider, event.provider_event_type) == ("adyen", "CHARGEBACK")
    return is_adyens or event.provider in _TAKE_AT_OPENING


def _lost_minor(loss: Event, history: Sequence[Event]) -> int:
    # A payment that a later release published has had this loss taken off already.
    payments = [each for each in _payments(history) if each.net_change_minor is None]
    if not payments:
        if loss.totals.captured_minor:
            raise Unknowable("the disputed payment is not on the topic, and may never have counted")
        return 0
    if _currency(loss) not in map(_currency, payments):
        raise Unknowable("the loss is not in the currency of its payment")
    if loss.provider == "paypal" and any(map(_gives_money_back, history)):
        raise Unknowable("PayPal may have told of this loss as a refund too")
    return _amount_minor(loss)


def _gives_money_back(event: Event) -> bool:
    is_refund = event.type == "refund.succeeded" or (event.kind == "payment" and event.reversal)
    return is_refund and event.net_change_minor is None


def _is_after(win: Event, loss: Event) -> bool:
    came_after = win.sequence > loss.sequence
    # Without a reference an event is counted with its payment, so sequences cannot be compared.
    if win.reference != loss.reference:
        came_after = win.received_at > loss.received_at
    if win.occurred_at != loss.occurred_at and (win.occurred_at > loss.occurred_at) != came_after:
        raise Unknowable("the dispute was lost and won, and its webhooks came out of order")
    return came_after


def _payments(history: Sequence[Event]) -> list[Event]:
    return [each for each in history if each.type == "payment.succeeded"]


def _currency(event: Event) -> str | None:
    return None if event.amount is None else event.amount.currency


def _amount_minor(event: Event) -> int:
    if event.amount is None:
        raise Unknowable("it has no amount")
    return event.amount.minor


def _extra_minor(event: Event) -> int:
    extras = [each for each in (event.tip, event.surcharge) if each is not None]
    if any(each.currency != _currency(event) for each in extras):
        raise Unknowable("its tip or surcharge is in another currency")
    return sum(each.minor for each in extras)
