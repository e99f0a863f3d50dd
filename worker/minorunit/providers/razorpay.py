"""Razorpay. `payment.captured`, `order.paid` and `payment_link.paid` tell of one payment."""

from minorunit.contracts.callback import Callback
from minorunit.contracts.movement import Ignored, Movement
from minorunit.money import MINOR
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import HeaderHmac
from minorunit.providers.kit.statuses import Events, reverses, unknown_event
from minorunit.providers.kit.times import unix_time
from minorunit.providers.kit.writing import json_callback, wire_number, with_reference

_SIGNATURE = HeaderHmac("x-razorpay-signature")
_NOTES = ("notes.order_id", "notes.merchant_order_id", "notes.reference")

_EVENTS: Events = {
    "payment.authorized": ("payment", "authorized"),
    "payment.captured": ("payment", "succeeded"),
    "payment.failed": ("payment", "failed"),
    "order.paid": ("payment", "succeeded"),
    "payment_link.paid": ("payment", "succeeded"),
    "payment_link.partially_paid": ("payment", "succeeded"),
    "refund.created": ("refund", "pending"),
    "refund.processed": ("refund", "succeeded"),
    "refund.failed": ("refund", "failed"),
    "payment.dispute.created": ("dispute", "opened"),
    "payment.dispute.under_review": ("dispute", "opened"),
    "payment.dispute.action_required": ("dispute", "opened"),
    "payment.dispute.won": ("dispute", "won"),
    "payment.dispute.lost": ("dispute", "lost"),
    "payout.pending": ("payout", "pending"),
    "payout.queued": ("payout", "pending"),
    "payout.initiated": ("payout", "pending"),
    "payout.processed": ("payout", "succeeded"),
    "payout.failed": ("payout", "failed"),
    "payout.reversed": ("payout", "failed"),
    "payout.rejected": ("payout", "canceled"),
}
_MONEY_FAMILIES = ("payment.", "refund.", "payout.")
_NO_MONEY = (
    "payment.dispute.closed",
    "payment.downtime.",
    "payout.downtime.",
    "payout.updated",
    "refund.speed_changed",
)


class Razorpay(Provider):
    name = "razorpay"
    title = "Razorpay"
    wire = MINOR
    authentication = Authentication(signature_header=_SIGNATURE.header)
    sample_currency = "INR"

    def verify(self, delivery: Delivery) -> None:
        _SIGNATURE.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        event = delivery.json
        name = event.text("event")
        if name not in _EVENTS:
            if name.startswith(_MONEY_FAMILIES) and not name.startswith(_NO_MONEY):
                raise unknown_event(name)
            return Ignored(name)
        kind, status = _EVENTS[name]
        payload = event.child("payload")
        entity = payload.child(kind).child("entity")
        currency, own_id = entity.require("currency"), entity.text("id")
        movement = Movement(
            kind=kind,
            status=status,
            movement_id=own_id,
            event_type=name,
            amount=delivery.money(entity, "amount", currency),
            payment_id=own_id,
            occurred_at=unix_time(event.get("created_at") or payload.get("created_at")),
            reverses=reverses(kind, status),
        )
        if kind == "payout":
            movement.reference = entity.optional_text("reference_id")
            movement.fee = delivery.fee(entity.get("fees"), currency)
            return movement
        payment = entity
        if kind == "payment":
            movement.fee = delivery.fee(entity.get("fee"), entity.get("base_currency") or currency)
        else:
            payment = payload.optional_child("payment").optional_child("entity")
            movement.payment_id = entity.optional_text("payment_id") or payment.optional_text("id")
        movement.related_ids = payment.texts("order_id")
        movement.reference = delivery.reference(payment, *_NOTES) or _of_order(delivery, payload)
        if movement.reference is None and kind == "refund":
            movement.reference, movement.weak_reference = entity.optional_text("receipt"), True
        return movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        entity = {
            "id": f"pay_Sample{payment.number}",
            "entity": "payment",
            "amount": wire_number(payment, account),
            "currency": payment.amount.currency,
            "status": "captured",
        }
        event = {
            "entity": "event",
            "event": "payment.captured",
            "contains": ["payment"],
            "payload": {"payment": {"entity": with_reference(entity, payment, account, _NOTES[0])}},
            "created_at": payment.time_ms // 1000,
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account)


def _of_order(delivery: Delivery, payload: Fields) -> str | None:
    link = payload.optional_child("payment_link").optional_child("entity")
    order = payload.optional_child("order").optional_child("entity")
    return delivery.reference(link, "reference_id") or delivery.reference(order, "receipt", *_NOTES)
