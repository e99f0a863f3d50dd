"""Xendit: invoices, payments v2 and v3, refunds and payouts. Its token covers nothing."""

from dataclasses import replace

from minorunit.contracts.callback import Callback
from minorunit.contracts.movement import Ignored, Movement
from minorunit.money import MAJOR
from minorunit.providers.kit.clear_secrets import verify_secret, verify_secret_header
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import with_headers
from minorunit.providers.kit.statuses import Events, Statuses, reverses, unknown_event
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_number, with_reference

_TOKEN_HEADER = "x-callback-token"
_TOKEN_FIELD = "callback_authentication_token"

_INVOICE_STATUSES: Statuses = {
    "paid": "succeeded",
    "settled": "succeeded",
    "pending": "pending",
    "expired": "canceled",
}
_EVENTS: Events = {
    "payment.succeeded": ("payment", "succeeded"),
    "payment.capture": ("payment", "succeeded"),
    "payment.authorization": ("payment", "authorized"),
    "payment.pending": ("payment", "pending"),
    "payment.failure": ("payment", "failed"),
    "payment.failed": ("payment", "failed"),
    "refund.succeeded": ("refund", "succeeded"),
    "refund.failed": ("refund", "failed"),
    "payout.succeeded": ("payout", "succeeded"),
    "payout.failed": ("payout", "failed"),
    "payout.reversed": ("payout", "failed"),
}
# Xendit has many more products that move money, so only what is known not to is ignored.
_NO_MONEY = ("payment_method.", "payment_token.", "payment_request.", "payment_session.", "account")


class Xendit(Provider):
    name = "xendit"
    title = "Xendit"
    wire = MAJOR
    authentication = Authentication(
        secret_headers=(_TOKEN_HEADER,), secret_fields=(_TOKEN_FIELD,), covers_amount=False
    )
    sample_currency = "IDR"

    def verify(self, delivery: Delivery) -> None:
        if _TOKEN_HEADER not in delivery.callback.headers and _TOKEN_FIELD in delivery.json:
            verify_secret(delivery, (str(delivery.json.get(_TOKEN_FIELD)),), f"the {_TOKEN_FIELD}")
        else:
            verify_secret_header(delivery, _TOKEN_HEADER)

    def normalize(self, delivery: Delivery) -> Reading | list[Reading]:
        body = delivery.json
        if "event" not in body:
            return _invoice(delivery, body)
        name = body.text("event")
        if name.startswith(_NO_MONEY):
            return Ignored(name)
        if name not in _EVENTS:
            raise unknown_event(name)
        kind, status = _EVENTS[name]
        data = body.child("data")
        currency = data.require("currency")
        own_id = data.text("payment_id" if kind == "payment" and "payment_id" in data else "id")
        movement = Movement(
            kind=kind,
            status=status,
            movement_id=own_id,
            event_type=name,
            amount=delivery.money(
                data, "amount" if "amount" in data else "request_amount", currency
            ),
            payment_id=data.optional_text("invoice_id", "payment_id")
            if kind == "refund"
            else own_id,
            reference=delivery.reference(data, "reference_id"),
            weak_reference=kind == "refund",
            related_ids=data.texts("payment_request_id"),
            occurred_at=iso_time(body.get("created")),
            reverses=reverses(kind, status),
        )
        # A capture may be for less than was requested.
        captures: list[Reading] = [
            replace(
                movement,
                movement_id=each.text("capture_id"),
                amount=delivery.money(each, "capture_amount", currency),
            )
            for each in (data.children("captures") if name == "payment.capture" else ())
        ]
        return captures or movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        data = {
            "id": f"py-sample-{payment.number}",
            "amount": wire_number(payment, account),
            "currency": payment.amount.currency,
            "status": "SUCCEEDED",
        }
        with_reference(data, payment, account, "reference_id")
        body = {"event": "payment.succeeded", "created": sample_time(payment), "data": data}
        return json_callback(body, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return with_headers(callback, {_TOKEN_HEADER: account.secrets[0]})


def _invoice(delivery: Delivery, invoice: Fields) -> Movement:
    currency = invoice.require("currency")
    status = invoice.meaning("status", _INVOICE_STATUSES)
    is_paid = status == "succeeded" and "paid_amount" in invoice
    return Movement(
        kind="payment",
        status=status,
        movement_id=invoice.text("id"),
        event_type=f"invoice.{invoice.text('status').lower()}",
        amount=delivery.money(invoice, "paid_amount" if is_paid else "amount", currency),
        payment_id=invoice.text("id"),
        reference=delivery.reference(invoice, "external_id"),
        occurred_at=iso_time(invoice.get("paid_at") or invoice.get("updated")),
    )
