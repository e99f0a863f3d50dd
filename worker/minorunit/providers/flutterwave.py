"""Flutterwave. One account may send v2, v3 and v4 bodies, so each is told by its shape."""

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR
from minorunit.providers.kit.clear_secrets import verify_secret_header
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import HeaderHmac, with_headers
from minorunit.providers.kit.statuses import UNSUCCESSFUL, Statuses, reverses, unknown_event
from minorunit.providers.kit.times import iso_time, unix_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_number, with_reference

_SIGNATURE = HeaderHmac("flutterwave-signature", encoding="base64")
_SECRET_HEADER = "verif-hash"

_STATUSES: Statuses = {
    "successful": "succeeded",
    "succeeded": "succeeded",
    "failed": "failed",
    "new": "pending",
    "pending": "pending",
    "cancelled": "canceled",
    "voided": "canceled",
}
_REFUND_STATUSES: Statuses = {
    **_STATUSES,
    "completed": "succeeded",
    "processing": "pending",
    "requires_action": "pending",
}
_CHARGEBACKS: Statuses = {
    "chargeback.initiated": "opened",
    "chargeback.pending": "opened",
    # The merchant declines, and so contests it.
    "chargeback.declined": "opened",
    "chargeback.accepted": "lost",
    "chargeback.lost": "lost",
    "chargeback.won": "won",
}


class Flutterwave(Provider):
    name = "flutterwave"
    title = "Flutterwave"
    wire = MAJOR
    authentication = Authentication(
        signature_header=_SIGNATURE.header, secret_headers=(_SECRET_HEADER,), covers_amount=False
    )
    sample_currency = "NGN"

    def verify(self, delivery: Delivery) -> None:
        if _SIGNATURE.header in delivery.callback.headers:
            _SIGNATURE.verify(delivery)
        else:
            verify_secret_header(delivery, _SECRET_HEADER)

    def normalize(self, delivery: Delivery) -> Reading:
        body = delivery.json_or_form
        if "txRef" in body:
            return _payment(delivery, body.optional_text("event.type") or "charge", body)
        if "transfer" in body:
            return _payout(delivery, "Transfer", body.child("transfer"))
        if "AmountRefunded" in body:
            return _refund(delivery, "refund", body)
        name = body.optional_text("event", "type") or body.text("event.type")
        if name in ("charge.completed", "charge.failed"):
            movement = _payment(delivery, name, body.child("data"))
        elif name in ("transfer.completed", "transfer.disburse", "transfer.reversal"):
            movement = _payout(delivery, name, body.child("data"))
        elif name == "refund.completed":
            movement = _refund(delivery, name, body.child("data"))
        elif name in _CHARGEBACKS:
            movement = _chargeback(delivery, name, body.child("data"))
        elif name.lower().startswith(("charge", "transfer", "refund", "order.")):
            raise unknown_event(name)
        elif name.endswith("_TRANSACTION"):
            raise body.malformed("txRef", "is missing")
        else:
            return Ignored(name)
        if "timestamp" in body:
            movement.occurred_at = unix_time(body.get("timestamp"))
        return movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        data = {
            "id": payment.number,
            "flw_ref": f"FLW-SAMPLE-{payment.number}",
            "amount": wire_number(payment, account),
            "currency": payment.amount.currency,
            "status": "successful",
            "created_at": sample_time(payment),
        }
        with_reference(data, payment, account, "tx_ref")
        return json_callback({"event": "charge.completed", "data": data}, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return with_headers(callback, {_SECRET_HEADER: account.secrets[0]})


def _payment(delivery: Delivery, name: str, data: Fields) -> Movement:
    currency, own_id = data.require("currency"), data.text("id")
    amount = delivery.money(data, "amount", currency)
    charged = data.get("charged_amount")
    charged = None if charged == data.get("amount") else delivery.fee(charged, currency)
    reference = delivery.reference(data, "tx_ref", "txRef", "reference")
    if reference is None and delivery.account.reference_path:
        # v3 puts meta_data beside the payment, not in it.
        reference = delivery.reference(delivery.json_or_form)
    return Movement(
        kind="payment",
        status=data.meaning("status", _STATUSES),
        movement_id=own_id,
        event_type=name,
        amount=amount,
        payment_id=own_id,
        reference=reference,
        fee=delivery.fee(data.values.get("app_fee", data.get("appfee")), currency),
        surcharge=charged - amount if charged and charged > amount else None,
        occurred_at=iso_time(data.get("created_at") or data.get("createdAt")),
    )


def _payout(delivery: Delivery, name: str, data: Fields) -> Movement:
    currency = data.optional_text("currency") or data.text("destination_currency")
    if "currency" not in data and data.optional_text("source_currency") not in (None, currency):
        message = "the transfer is between two currencies, and does not say which its amount is in"
        raise Refusal(Reason.UNSUPPORTED, message)
    status = "failed" if name == "transfer.reversal" else data.meaning("status", _STATUSES)
    fee = data.optional_child("fee")
    return Movement(
        kind="payout",
        status=status,
        movement_id=data.text("id"),
        event_type=name,
        amount=delivery.money(data, "amount", currency),
        payment_id=data.text("id"),
        reference=data.optional_text("reference"),
        fee=delivery.fee(fee.values.get("value", data.get("fee")), fee.get("currency") or currency),
        occurred_at=iso_time(data.get("created_at") or data.get("date_created")),
        reverses=status in UNSUCCESSFUL,
    )


def _refund(delivery: Delivery, name: str, data: Fields) -> Movement:
    status = data.meaning("status", _REFUND_STATUSES)
    field = "AmountRefunded" if "AmountRefunded" in data else "amount_refunded"
    return _after_payment(delivery, name, "refund", status, data, field)


def _chargeback(delivery: Delivery, name: str, data: Fields) -> Movement:
    return _after_payment(delivery, name, "dispute", _CHARGEBACKS[name], data, "amount")


def _after_payment(
    delivery: Delivery, name: str, kind: Kind, status: Status, data: Fields, amount_field: str
) -> Movement:
    currency = data.get("currency")
    return Movement(
        kind=kind,
        status=status,
        movement_id=data.text("id"),
        event_type=name,
        amount=delivery.money(data, amount_field, currency) if currency else None,
        bare_amount=None if currency else delivery.bare_amount(data, amount_field),
        payment_id=data.optional_text("TransactionId", "charge_id", "transaction_id", "tx_id"),
        reference=data.optional_text("tx_ref"),
        weak_reference=True,
        occurred_at=iso_time(data.get("createdAt") or data.get("created_at")),
        reverses=reverses(kind, status),
    )
