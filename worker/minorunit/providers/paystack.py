"""Paystack. Every currency is in hundredths, XOF too."""

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Status
from minorunit.contracts.movement import Ignored, Movement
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
from minorunit.providers.kit.statuses import Events, Statuses, unknown_event
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_number, with_reference

_SIGNATURE = HeaderHmac("x-paystack-signature", "sha512")

_EVENTS: Events = {
    "charge.success": ("payment", "succeeded"),
    "preauthorization.reserve.success": ("payment", "authorized"),
    "preauthorization.capture.success": ("payment", "succeeded"),
    "preauthorization.capture.failed": ("payment", "failed"),
    "preauthorization.release.success": ("payment", "canceled"),
    "refund.pending": ("refund", "pending"),
    "refund.processing": ("refund", "pending"),
    "refund.needs-attention": ("refund", "pending"),
    "refund.processed": ("refund", "succeeded"),
    "refund.failed": ("refund", "failed"),
    "charge.dispute.create": ("dispute", "opened"),
    "charge.dispute.remind": ("dispute", "opened"),
    "charge.dispute.resolve": ("dispute", "lost"),
    "transfer.success": ("payout", "succeeded"),
    "transfer.failed": ("payout", "failed"),
    "transfer.reversed": ("payout", "failed"),
}
_RESOLUTIONS: Statuses = {"merchant-accepted": "lost", "auto-accepted": "lost", "declined": "won"}
_CHARGE_STATUSES: Statuses = {"success": "succeeded"}
_MODES = {"live": True, "test": False}


class Paystack(Provider):
    name = "paystack"
    title = "Paystack"
    wire = WireUnit("hundredths")
    authentication = Authentication(signature_header=_SIGNATURE.header)
    sample_currency = "NGN"

    def verify(self, delivery: Delivery) -> None:
        _SIGNATURE.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        name = delivery.json.text("event")
        if name not in _EVENTS:
            if name.startswith(("charge.", "refund.", "transfer.")):
                raise unknown_event(name)
            return Ignored(name)
        kind, status = _EVENTS[name]
        data = delivery.json.child("data")
        movement = _READERS[kind](delivery, name, status, data)
        if "domain" in data:
            movement.livemode = data.meaning("domain", _MODES)
        return movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        data = {
            "id": payment.number,
            "domain": "live" if account.mode == "live" else "test",
            "status": "success",
            "reference": f"sample-{payment.number}",
            "amount": wire_number(payment, account),
            "currency": payment.amount.currency,
            "paid_at": sample_time(payment),
        }
        with_reference(data, payment, account, "reference")
        return json_callback({"event": "charge.success", "data": data}, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account)


def _links_by_reference(delivery: Delivery) -> bool:
    """A refund names only Paystack's `reference`. Where that is not the merchant's reference, it
    has to serve as the payment's id."""
    return delivery.account.reference_path not in (None, "reference")


def _payment(delivery: Delivery, name: str, status: Status, data: Fields) -> Movement:
    currency, own_id = data.require("currency"), data.text("id")
    if name != "charge.success":
        # Holds are numbered apart from charges.
        own_id = f"preauthorization:{own_id}"
    elif "status" in data:
        status = data.meaning("status", _CHARGE_STATUSES)
    is_capture = ".capture." in name and (status == "succeeded" or data.get("captured_amount"))
    field = "captured_amount" if is_capture else "amount"
    fee, surcharge = delivery.fee(data.get("fees"), currency), None
    if fee and _payer_bore_the_fee(data, field):
        field, surcharge = "requested_amount", fee
    return Movement(
        kind="payment",
        status=status,
        movement_id=own_id,
        event_type=name,
        amount=delivery.money(data, field, currency),
        payment_id=data.text("reference") if _links_by_reference(delivery) else own_id,
        reference=delivery.reference(data, "reference"),
        fee=fee,
        surcharge=surcharge,
        occurred_at=iso_time(data.get("paid_at")),
    )


def _payer_bore_the_fee(data: Fields, amount_field: str) -> bool:
    """Compared as written, since the fee may be finer than the currency."""
    if data.get("requested_amount") in (None, data.get(amount_field)):
        return False
    try:
        paid, fee, requested = (
            int(str(data.get(name))) for name in (amount_field, "fees", "requested_amount")
        )
    except ValueError:
        return False
    return fee > 0 and requested > 0 and paid - fee == requested


def _refund(delivery: Delivery, name: str, status: Status, data: Fields) -> Movement:
    amount = delivery.money(data, "amount", data.require("currency"))
    transaction = data.text("transaction_reference")
    own_id, at_processor = data.optional_text("id"), data.optional_text("refund_reference")
    is_id = _links_by_reference(delivery)
    return Movement(
        kind="refund",
        status=status,
        movement_id=own_id or f"{transaction}:{at_processor or ''}:{amount.minor}",
        event_type=name,
        amount=amount,
        payment_id=transaction if is_id else None,
        reference=None if is_id else transaction,
        # With no id at all, a second try at the same amount would pass for this failed one.
        reverses=status == "failed" and bool(own_id or at_processor),
    )


def _dispute(delivery: Delivery, name: str, status: Status, data: Fields) -> Movement:
    transaction = data.child("transaction")
    is_resolved = name == "charge.dispute.resolve"
    return Movement(
        kind="dispute",
        status=data.meaning("resolution", _RESOLUTIONS) if is_resolved else status,
        movement_id=data.text("id"),
        event_type=name,
        amount=delivery.money(data, "refund_amount", data.require("currency")),
        payment_id=transaction.optional_text(
            "reference" if _links_by_reference(delivery) else "id"
        ),
        reference=delivery.reference(transaction, "reference"),
        occurred_at=iso_time(data.get("resolvedAt" if is_resolved else "created_at")),
    )


def _payout(delivery: Delivery, name: str, status: Status, data: Fields) -> Movement:
    currency = data.require("currency")
    own_id = data.optional_text("id") or data.text("transfer_code")
    return Movement(
        kind="payout",
        status=status,
        movement_id=own_id,
        event_type=name,
        amount=delivery.money(data, "amount", currency),
        payment_id=own_id,
        reference=data.optional_text("reference"),
        related_ids=data.texts("transfer_code"),
        fee=delivery.fee(data.get("fee_charged"), currency),
        occurred_at=iso_time(data.get("updated_at") or data.get("updatedAt")),
        reverses=status == "failed",
    )


_READERS = {"payment": _payment, "refund": _refund, "dispute": _dispute, "payout": _payout}
