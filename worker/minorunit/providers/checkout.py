"""Checkout.com. A payment's captures and refunds share its id, so each goes by its action's."""

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import WireUnit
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
from minorunit.providers.kit.statuses import UNSUCCESSFUL, Events, reverses, unknown_event
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_number, with_reference

_SIGNATURE = HeaderHmac("cko-signature")

_EVENTS: Events = {
    "payment_pending": ("payment", "pending"),
    "payment_capture_pending": ("payment", "pending"),
    "payment_approved": ("payment", "authorized"),
    "payment_captured": ("payment", "succeeded"),
    "payment_declined": ("payment", "failed"),
    "payment_capture_declined": ("payment", "failed"),
    "payment_voided": ("payment", "canceled"),
    "payment_canceled": ("payment", "canceled"),
    "payment_expired": ("payment", "canceled"),
    "payment_refund_pending": ("refund", "pending"),
    "payment_refunded": ("refund", "succeeded"),
    "payment_refund_declined": ("refund", "failed"),
    "dispute_received": ("dispute", "opened"),
    "dispute_evidence_required": ("dispute", "opened"),
    "dispute_won": ("dispute", "won"),
    "dispute_arbitration_won": ("dispute", "won"),
    "dispute_canceled": ("dispute", "won"),
    "dispute_lost": ("dispute", "lost"),
    "dispute_expired": ("dispute", "lost"),
    "dispute_accepted": ("dispute", "lost"),
    "dispute_arbitration_lost": ("dispute", "lost"),
    "payment_paid": ("payout", "succeeded"),
    "payment_returned": ("payout", "failed"),
}
_NO_MONEY = (
    "payment_void_declined",
    "payment_authentication_",
    "payment_retrieval",
    "payment_retry_",
    "payment_instrument_",
)


class Checkout(Provider):
    name = "checkout"
    title = "Checkout.com"
    wire = WireUnit("minor", {"CLF": 2, "CLP": 2})
    authentication = Authentication(signature_header=_SIGNATURE.header)
    sample_currency = "EUR"

    def verify(self, delivery: Delivery) -> None:
        _SIGNATURE.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        event = delivery.json
        name = event.text("type")
        if name not in _EVENTS:
            if name.startswith("payment_") and not name.startswith(_NO_MONEY):
                raise unknown_event(name)
            return Ignored(name)
        data = event.child("data")
        kind, status = _meaning(name, data)
        own_id = data.text("id")
        is_action = kind == "refund" or name.startswith("payment_capture")
        read_amount = delivery.optional_money if status in UNSUCCESSFUL else delivery.money
        usual_path = "payment_reference" if "payment_reference" in data else "reference"
        link = event.optional_child("_links").optional_child("self").get("href")
        return Movement(
            kind=kind,
            status=status,
            movement_id=(data.optional_text("action_id") or event.text("id"))
            if is_action
            else own_id,
            event_type=name,
            amount=read_amount(data, "amount", data.get("currency")),
            payment_id=data.optional_text("payment_id") if kind == "dispute" else own_id,
            reference=delivery.reference(data, usual_path),
            weak_reference=is_action or kind == "dispute",
            occurred_at=iso_time(event.get("created_on") or event.get("timestamp")),
            livemode=False if ".sandbox.checkout.com/" in str(link) else None,
            reverses=reverses(kind, status),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        data = {
            "id": f"pay_sample{payment.number}",
            "action_id": f"act_sample{payment.number}",
            "amount": wire_number(payment, account),
            "currency": payment.amount.currency,
        }
        event = {
            "id": f"evt_sample{payment.number}",
            "type": "payment_captured",
            "created_on": sample_time(payment),
            "data": with_reference(data, payment, account, "reference"),
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account)


def _meaning(name: str, data: Fields) -> tuple[Kind, Status]:
    """Money going out and money coming in share some names. A payout has a destination."""
    kind, status = _EVENTS[name]
    if kind == "payment" and "destination" in data:
        if status not in ("pending", *UNSUCCESSFUL):
            raise Refusal(Reason.UNSUPPORTED, f"{name} has no known meaning for a payout")
        return "payout", status
    if kind == "payout" and "source" in data and "destination" not in data:
        raise Refusal(Reason.UNSUPPORTED, f"{name} has no known meaning for an incoming payment")
    return kind, status
