"""Intents and charges. Both go by the intent's id, and state all that is captured so far."""

from minorunit.contracts.event import Status
from minorunit.contracts.movement import Movement
from minorunit.providers.stripe.snapshot import Snapshot, id_in, ids

_STARTS_SUBSCRIPTION = "Subscription creation"
_PAYS_INVOICE = (_STARTS_SUBSCRIPTION, "Subscription update", "Payment for Invoice")


def payment(snapshot: Snapshot, status: Status, field: str = "amount") -> Movement:
    subject = snapshot.subject
    payment_id = id_in(subject, "payment_intent") or subject.text("id")
    invoice = id_in(subject, "invoice")
    description = subject.get("description")
    movement = Movement(
        kind="payment",
        status=status,
        # The session that starts a subscription knows no intent, only this invoice.
        movement_id=invoice if invoice and description == _STARTS_SUBSCRIPTION else payment_id,
        event_type=snapshot.name,
        amount=snapshot.money(field),
        payment_id=payment_id,
        reference=snapshot.reference,
        aliases=ids(invoice),
    )
    if "amount_details" in subject:
        _set_tip_apart(snapshot, movement)
    if status == "succeeded":
        movement.capture_id, movement.running_total = payment_id, True
        # From 2025-03-31 the field is gone, and any intent of a customer may pay an invoice.
        may_pay_invoice = "customer" in subject or description in _PAYS_INVOICE
        if may_pay_invoice and "invoice" not in subject.values:
            movement.untied = snapshot.untied("charge")
    return movement


def intent_succeeded(snapshot: Snapshot) -> Movement:
    return payment(snapshot, "succeeded", "amount_received")


def intent_capturable(snapshot: Snapshot) -> Movement:
    """This also follows each capture but the last, with only the rest as capturable."""
    if snapshot.subject.get("amount_received"):
        return intent_succeeded(snapshot)
    return payment(snapshot, "authorized", "amount_capturable")


def charge_succeeded(snapshot: Snapshot) -> Movement:
    if snapshot.subject.flag("captured") is False or snapshot.subject.get("amount_captured") == 0:
        return payment(snapshot, "authorized")
    return charge_captured(snapshot)


def charge_captured(snapshot: Snapshot) -> Movement:
    """The oldest versions have no `amount_captured`, and refund what was not captured."""
    is_oldest = "amount_captured" not in snapshot.subject.values
    return payment(snapshot, "succeeded", "amount" if is_oldest else "amount_captured")


def charge_updated(snapshot: Snapshot) -> Movement | None:
    """The charge's only word of a capture that is not the last."""
    is_unpaid = snapshot.subject.get("status") in ("pending", "failed")
    if is_unpaid or "amount_captured" not in snapshot.previous:
        return None
    return payment(snapshot, "succeeded", "amount_captured")


def _set_tip_apart(snapshot: Snapshot, movement: Movement) -> None:
    details = snapshot.subject.optional_child("amount_details")
    tip = snapshot.optional_money(details.optional_child("tip"), "amount")
    if tip and movement.amount and 0 < tip.minor < movement.amount.minor:
        movement.amount, movement.tip = movement.amount - tip, tip
