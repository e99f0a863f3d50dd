"""PayPal's v1 and v2 resources. A sale and a capture of the same money have the same id."""

import re

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.money import MAJOR, Money
from minorunit.providers.kit import paypal_signature
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.keys import new_sample_key
from minorunit.providers.kit.paypal_signature import PayPalOptions
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.statuses import Events, Statuses, reverses, unknown_event
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import (
    json_callback,
    sample_time,
    wire_text,
    with_reference,
)

_REFERENCES = ("custom_id", "invoice_id", "custom", "invoice_number")
_PAYMENT_LINK = re.compile(r"/(?:captures?|sale)/([\w-]{1,100})$", re.ASCII)

_EVENTS: Events = {
    "PAYMENT.AUTHORIZATION.CREATED": ("payment", "authorized"),
    "PAYMENT.AUTHORIZATION.VOIDED": ("payment", "canceled"),
    "PAYMENT.CAPTURE.COMPLETED": ("payment", "succeeded"),
    "PAYMENT.CAPTURE.PENDING": ("payment", "pending"),
    "PAYMENT.CAPTURE.DECLINED": ("payment", "failed"),
    "PAYMENT.CAPTURE.DENIED": ("payment", "failed"),
    "PAYMENT.SALE.COMPLETED": ("payment", "succeeded"),
    "PAYMENT.SALE.PENDING": ("payment", "pending"),
    "PAYMENT.SALE.DENIED": ("payment", "failed"),
    "PAYMENT.CAPTURE.REFUNDED": ("refund", "succeeded"),
    "PAYMENT.CAPTURE.REVERSED": ("refund", "succeeded"),
    "PAYMENT.SALE.REFUNDED": ("refund", "succeeded"),
    "PAYMENT.SALE.REVERSED": ("refund", "succeeded"),
    "PAYMENT.REFUND.PENDING": ("refund", "pending"),
    "PAYMENT.REFUND.FAILED": ("refund", "failed"),
    "CUSTOMER.DISPUTE.CREATED": ("dispute", "opened"),
    "CUSTOMER.DISPUTE.RESOLVED": ("dispute", "lost"),
    "PAYMENT.PAYOUTS-ITEM.SUCCEEDED": ("payout", "succeeded"),
    "PAYMENT.PAYOUTS-ITEM.HELD": ("payout", "pending"),
    "PAYMENT.PAYOUTS-ITEM.UNCLAIMED": ("payout", "pending"),
    "PAYMENT.PAYOUTS-ITEM.CANCELED": ("payout", "canceled"),
    "PAYMENT.PAYOUTS-ITEM.BLOCKED": ("payout", "failed"),
    "PAYMENT.PAYOUTS-ITEM.DENIED": ("payout", "failed"),
    "PAYMENT.PAYOUTS-ITEM.FAILED": ("payout", "failed"),
    "PAYMENT.PAYOUTS-ITEM.REFUNDED": ("payout", "failed"),
    "PAYMENT.PAYOUTS-ITEM.RETURNED": ("payout", "failed"),
}
_MONEY_FAMILIES = ("PAYMENT.CAPTURE.", "PAYMENT.SALE.", "PAYMENT.REFUND.", "PAYMENT.PAYOUTS-ITEM.")
_UNPAID: Statuses = {
    "pending": "pending",
    "denied": "failed",
    "declined": "failed",
    "failed": "failed",
}
# What the resource's own state makes of an event whose name is good news.
_STATES: dict[tuple[Kind, Status], Statuses] = {
    ("payment", "authorized"): {
        **_UNPAID,
        **dict.fromkeys(("created", "authorized", "captured", "partially_captured"), "authorized"),
        **dict.fromkeys(("voided", "expired"), "canceled"),
    },
    ("payment", "succeeded"): {
        **_UNPAID,
        **dict.fromkeys(("completed", "refunded", "partially_refunded"), "succeeded"),
    },
    ("refund", "succeeded"): {
        **_UNPAID,
        "completed": "succeeded",
        "reversed": "succeeded",
        "cancelled": "canceled",
    },
}
_OUTCOMES: Statuses = {
    "resolved_buyer_favour": "lost",
    "resolved_seller_favour": "won",
    "canceled_by_buyer": "won",
}


class PayPal(Provider):
    name = "paypal"
    title = "PayPal"
    wire = MAJOR
    options = PayPalOptions
    authentication = Authentication(signature_header=paypal_signature.HEADER)

    def check_account(self, account: Account) -> None:
        if account.verify and not account.secrets:
            raise ValueError("it has no secrets; give the webhook's id, or say verify = false")
        paypal_signature.check_options(account)

    def verify(self, delivery: Delivery) -> None:
        paypal_signature.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        event = delivery.json
        name = event.text("event_type")
        if name not in _EVENTS:
            if name.startswith(_MONEY_FAMILIES):
                raise unknown_event(name)
            return Ignored(name)
        kind, status = _EVENTS[name]
        resource = event.child("resource")
        state = "status" if "status" in resource else "state"
        if (kind, status) in _STATES and state in resource:
            status = resource.meaning(state, _STATES[kind, status])
        movement = _READERS[kind](delivery, name, status, resource)
        movement.reverses = reverses(kind, status)
        movement.occurred_at = iso_time(event.get("create_time"))
        movement.livemode = paypal_signature.is_live(delivery.callback)
        return movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        amount = {"currency_code": payment.amount.currency, "value": wire_text(payment, account)}
        capture = {"id": f"SAMPLE{payment.number}", "status": "COMPLETED", "amount": amount}
        event = {
            "id": f"WH-SAMPLE-{payment.number}",
            "create_time": sample_time(payment),
            "resource_type": "capture",
            "event_type": "PAYMENT.CAPTURE.COMPLETED",
            "resource": with_reference(capture, payment, account, "custom_id"),
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return paypal_signature.sign(callback, account)

    def sample_settings(self) -> dict[str, str]:
        return {"sample_key": new_sample_key()}


def _money(delivery: Delivery, amount: Fields, *, signed: bool = False) -> Money:
    currency = amount.get("currency") or amount.require("currency_code")
    return delivery.money(
        amount, "total" if "total" in amount else "value", currency, signed=signed
    )


def _fee(delivery: Delivery, fee: Fields) -> Money | None:
    return delivery.fee(fee.get("value"), fee.get("currency_code") or fee.get("currency"))


def _payment(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    fee = resource.optional_child("seller_receivable_breakdown").optional_child("paypal_fee")
    related = resource.optional_child("supplementary_data").optional_child("related_ids")
    return Movement(
        kind="payment",
        status=status,
        movement_id=resource.text("id"),
        event_type=name,
        amount=_money(delivery, resource.child("amount")),
        payment_id=resource.text("id"),
        reference=delivery.reference(resource, *_REFERENCES),
        related_ids=related.texts("authorization_id", "order_id")
        + resource.texts("parent_payment"),
        fee=_fee(delivery, fee if fee.values else resource.optional_child("transaction_fee")),
    )


def _refund(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    payment_id = resource.optional_text("sale_id", "capture_id")
    for link in resource.children("links"):
        if link.get("rel") in ("up", "sale") and (
            end := _PAYMENT_LINK.search(str(link.get("href")))
        ):
            payment_id = payment_id or end[1]
    fee = resource.optional_child("seller_payable_breakdown").optional_child("paypal_fee")
    return Movement(
        kind="refund",
        status=status,
        movement_id=resource.text("id"),
        event_type=name,
        # Some refunds and reversals are written as negative.
        amount=abs(_money(delivery, resource.child("amount"), signed=True)),
        payment_id=payment_id,
        reference=delivery.reference(resource, *_REFERENCES),
        weak_reference=True,
        related_ids=resource.texts("parent_payment"),
        fee=_fee(delivery, fee),
    )


def _dispute(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    if status != "opened":
        status = resource.child("dispute_outcome").meaning("outcome_code", _OUTCOMES)
    payment = next(iter(resource.children("disputed_transactions")), Fields({}))
    return Movement(
        kind="dispute",
        status=status,
        movement_id=resource.text("dispute_id"),
        event_type=name,
        amount=_money(delivery, resource.child("dispute_amount")),
        payment_id=payment.optional_text("seller_transaction_id"),
        reference=delivery.reference(payment, *_REFERENCES),
        weak_reference=True,
    )


def _payout(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    item = resource.child("payout_item")
    return Movement(
        kind="payout",
        status=status,
        movement_id=resource.text("payout_item_id"),
        event_type=name,
        amount=_money(delivery, item.child("amount")),
        payment_id=resource.text("payout_item_id"),
        reference=item.optional_text("sender_item_id"),
        fee=_fee(delivery, resource.optional_child("payout_item_fee")),
    )


_READERS = {"payment": _payment, "refund": _refund, "dispute": _dispute, "payout": _payout}
