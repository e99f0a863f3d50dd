"""Square. The status is in the object, not in the event's name, and a tip is not the price."""

from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Refusal
from minorunit.money import MINOR, Money, MoneyError
from minorunit.providers.kit.declarations import SAMPLE_KINDS, Authentication, SamplePayment
from minorunit.providers.kit.event_types import EventTypes
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.guide import Guide
from minorunit.providers.kit.provider import Account, Delivery, Provider, Reading
from minorunit.providers.kit.signatures import HeaderHmac, as_bytes, forged
from minorunit.providers.kit.statuses import reverses
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_number, with_reference

_SIGNATURE = HeaderHmac("x-square-hmacsha256-signature", encoding="base64")

_EVENTS = EventTypes[Kind](
    always={
        "payment.created": "payment",
        "payment.updated": "payment",
        "refund.created": "refund",
        "refund.updated": "refund",
        "dispute.created": "dispute",
        "dispute.state.updated": "dispute",
    },
    optional={
        "dispute.state.changed": "dispute",
        "payout.sent": "payout",
        "payout.paid": "payout",
        "payout.failed": "payout",
    },
    # The money of an invoice, a subscription or a terminal is told as a payment or a refund too.
    no_money="""
        bank_account.* booking.* card.* catalog.* customer.* device.* dispute.evidence.* gift_card.*
        inventory.* invoice.* job.* labor.* location.* loyalty.* merchant.* oauth.*
        online_checkout.* order.* subscription.* team_member.* terminal.* vendor.*
        webhooks.test_notification
    """,
    money_families="payment.* refund.* dispute.* payout.*",
)
_GUIDE = Guide(
    setup=(
        "In the Developer Console, open your application's Webhooks and add a subscription.",
        "Set the account's `url` to the notification URL, exactly as subscribed. Square signs it, "
        "and a proxy may change the one that a callback arrives with.",
    ),
    secret="The subscription's signature key.",
    reference="The payment's `reference_id`. An expected record may name its `order_id` instead.",
    not_signed="Headers and the time of delivery.",
    notes=(
        "A tip is reported beside the price, and a refund may include it.",
        "Invoices, subscriptions and terminals are counted by their payments and refunds.",
        "Inquiries are ignored until they are disputes.",
    ),
    limits=(
        "A payment names its order but not its invoice or subscription, so an expected record "
        "for one must name the invoice's `order_id`.",
        'Tax, shipping and discounts are on the order, not the payment, so `basis = "subtotal"` '
        "cannot be used.",
        "No mark is known that tells the Console's test event from a real one. Send it to a "
        "sandbox subscription.",
        "A negative payout, which is a withdrawal from your bank, is a dead letter.",
    ),
    needs=("secrets", "url"),
)
_STATUSES: dict[Kind, dict[str, Status | None]] = {
    "payment": {
        "pending": "pending",
        "approved": "authorized",
        "completed": "succeeded",
        "failed": "failed",
        "canceled": "canceled",
    },
    "refund": {
        "pending": "pending",
        "completed": "succeeded",
        "failed": "failed",
        "rejected": "failed",
    },
    "dispute": {
        "evidence_required": "opened",
        "processing": "opened",
        "won": "won",
        "lost": "lost",
        "accepted": "lost",
        "inquiry_evidence_required": None,
        "inquiry_processing": None,
        "inquiry_closed": None,
    },
    "payout": {"sent": "pending", "paid": "succeeded", "failed": "failed"},
}
_PAYMENT_IDS = {
    "payment": "id",
    "refund": "payment_id",
    "dispute": "disputed_payment.payment_id",
    "payout": "id",
}
_MODES = {"production": True, "sandbox": False}
_SAMPLES = {
    "payment": ("payment", "payment.updated", {"status": "COMPLETED"}),
    "failure": ("payment", "payment.updated", {"status": "FAILED"}),
    "refund": ("refund", "refund.updated", {"status": "COMPLETED"}),
    "dispute": ("dispute", "dispute.created", {"state": "EVIDENCE_REQUIRED"}),
}


class Square(Provider):
    name = "square"
    title = "Square"
    wire = MINOR
    authentication = Authentication(signature_header=_SIGNATURE.header, signs_url=True)
    events = _EVENTS
    guide = _GUIDE
    sample_kinds = SAMPLE_KINDS

    def verify(self, delivery: Delivery) -> None:
        _SIGNATURE.verify(delivery, _signed_text(delivery.callback, delivery.account))

    def normalize(self, delivery: Delivery) -> Reading:
        event = delivery.json
        name = event.text("type")
        kind = _EVENTS.meaning(name)
        if kind is None:
            return Ignored(name)
        subject = event.child("data").child("object").child(kind)
        status = subject.meaning("state" if kind == "dispute" else "status", _STATUSES[kind])
        if status is None:
            return Ignored(name)
        tip = _money(delivery, subject.child("tip_money")) if "tip_money" in subject else None
        return Movement(
            kind=kind,
            status=status,
            movement_id=subject.optional_text("id", "dispute_id") or subject.text("id"),
            event_type=name,
            amount=_money(delivery, subject.child("amount_money")),
            payment_id=subject.text_at(_PAYMENT_IDS[kind]),
            reference=delivery.reference(subject, "reference_id"),
            weak_reference=kind in ("refund", "dispute"),
            related_ids=subject.texts("order_id"),
            tip=tip,
            fee=_fee(delivery, subject) if "processing_fee" in subject else None,
            occurred_at=iso_time(event.get("created_at")),
            livemode=_MODES.get(delivery.callback.headers.get("square-environment", "").lower()),
            reverses=reverses(kind, status),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        kind, name, state = _SAMPLES[payment.kind]
        paid_id = f"Sample{payment.number}"
        money = {"amount": wire_number(payment, account), "currency": payment.amount.currency}
        subject: dict[str, Any] = {"id": paid_id, "amount_money": money, **state}
        if kind == "payment":
            with_reference(subject, payment, account, "reference_id")
        else:
            tie = {"payment_id": paid_id}
            subject |= tie if kind == "refund" else {"disputed_payment": tie}
            subject["id"] = f"{paid_id}_{kind}"
        event = {
            "type": name,
            "event_id": f"sample-{payment.kind}-{payment.number}",
            "created_at": sample_time(payment),
            "data": {"type": kind, "id": subject["id"], "object": {kind: subject}},
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account, _signed_text(callback, account))


def _signed_text(callback: Callback, account: Account) -> bytes:
    url = account.url or callback.url
    if not url:
        raise forged("Square signs the notification URL, so the account needs its url")
    return as_bytes(url) + callback.body


def _money(delivery: Delivery, money: Fields) -> Money:
    return delivery.money(money, "amount", money.get("currency_code") or money.require("currency"))


def _fee(delivery: Delivery, subject: Fields) -> Money | None:
    try:
        parts = [each.child("amount_money") for each in subject.children("processing_fee")]
        fees = [delivery.money(each, "amount", each.get("currency"), signed=True) for each in parts]
        return sum(fees[1:], fees[0]) if fees else None
    except (Refusal, MoneyError):
        return None
