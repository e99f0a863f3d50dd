"""Stripe. A session, an intent and a charge tell of one payment, so all go by the intent's id."""

from dataclasses import replace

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
from minorunit.providers.kit.signatures import HeaderHmac, StampedHmac
from minorunit.providers.kit.statuses import Statuses, reverses
from minorunit.providers.kit.times import unix_time
from minorunit.providers.kit.writing import json_callback, wire_number, with_reference

_SIGNATURE = StampedHmac(HeaderHmac("stripe-signature"), b".")
_REFERENCES = (
    "client_reference_id",
    "metadata.order_id",
    "metadata.reference",
    "metadata.transaction_id",
)

# Earlier API versions tell of a released hold as if it were a refund.
_HOLDS_ARE_NOT_REFUNDS_SINCE = "2025-03-31"

# The status, and the field that has the amount.
_PAYMENTS: dict[str, tuple[Status, str]] = {
    "payment_intent.succeeded": ("succeeded", "amount_received"),
    "payment_intent.amount_capturable_updated": ("authorized", "amount_capturable"),
    "payment_intent.processing": ("pending", "amount"),
    "payment_intent.payment_failed": ("failed", "amount"),
    "payment_intent.canceled": ("canceled", "amount"),
    "charge.succeeded": ("succeeded", "amount_captured"),
    "charge.captured": ("succeeded", "amount_captured"),
    "charge.pending": ("pending", "amount"),
    "charge.failed": ("failed", "amount"),
    "charge.expired": ("canceled", "amount"),
}
_SESSIONS: dict[str, Status | None] = {
    "checkout.session.completed": None,
    "checkout.session.async_payment_succeeded": "succeeded",
    "checkout.session.async_payment_failed": "failed",
    "checkout.session.expired": "canceled",
}
_SESSION_STATUSES: dict[str, Status | None] = {
    "paid": "succeeded",
    "unpaid": "pending",
    "no_payment_required": None,
}
_OTHERS: dict[str, Kind] = {
    "refund.created": "refund",
    "refund.updated": "refund",
    "refund.failed": "refund",
    "charge.refund.updated": "refund",
    "charge.dispute.created": "dispute",
    "charge.dispute.closed": "dispute",
    "payout.created": "payout",
    "payout.paid": "payout",
    "payout.failed": "payout",
    "payout.canceled": "payout",
}
_UNPAID: Statuses = {"pending": "pending", "failed": "failed", "canceled": "canceled"}
_STATUSES: dict[str, Statuses] = {
    "refund": {**_UNPAID, "succeeded": "succeeded", "requires_action": "pending"},
    "payout": {**_UNPAID, "paid": "succeeded", "in_transit": "pending"},
    # warning_closed ends an inquiry that took no funds.
    "dispute": {"won": "won", "lost": "lost", "warning_closed": "won"},
}
_MONEY_EVENTS = {*_PAYMENTS, *_SESSIONS, *_OTHERS, "charge.refunded"}


class Stripe(Provider):
    name = "stripe"
    title = "Stripe"
    wire = WireUnit("minor", {"ISK": 2, "MGA": 0, "UGX": 2})
    unconfirmed_currencies = ("IQD", "LYD")
    authentication = Authentication(signature_header="stripe-signature")

    def verify(self, delivery: Delivery) -> None:
        _SIGNATURE.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        event = delivery.json
        name = event.text("type")
        if event.get("object") == "v2.core.event" and name.removeprefix("v1.") in _MONEY_EVENTS:
            raise Refusal(Reason.UNSUPPORTED, f"{name} is a thin event; subscribe to snapshots")
        if name not in _MONEY_EVENTS:
            return Ignored(name)
        subject = event.child("data").child("object")
        if name in _PAYMENTS:
            movement: Movement | None = _payment(delivery, name, subject)
        elif name in _SESSIONS:
            movement = _session(delivery, name, subject)
        elif name in _OTHERS:
            movement = _other(delivery, name, subject)
        else:
            movement = _running_refund(delivery, name, subject)
        if movement is None:
            return Ignored(name)
        movement.reference = delivery.reference(subject, *_REFERENCES)
        movement.occurred_at = unix_time(event.get("created"))
        movement.livemode = event.flag("livemode")
        return movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        amount = wire_number(payment, account)
        intent = {
            "id": f"pi_sample{payment.number}",
            "object": "payment_intent",
            "amount": amount,
            "amount_received": amount,
            "currency": payment.amount.currency.lower(),
            "status": "succeeded",
        }
        event = {
            "id": f"evt_sample{payment.number}",
            "object": "event",
            "type": "payment_intent.succeeded",
            "created": payment.time_ms // 1000,
            "livemode": account.mode == "live",
            "data": {"object": with_reference(intent, payment, account, "metadata.order_id")},
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account)


def _payment(delivery: Delivery, name: str, subject: Fields) -> Movement:
    status, field = _PAYMENTS[name]
    if name == "charge.succeeded" and subject.flag("captured") is False:
        status, field = "authorized", "amount"
    elif field == "amount_captured" and field not in subject:
        field = "amount"
    payment_id = subject.optional_text("payment_intent") or subject.text("id")
    invoice = subject.optional_text("invoice")
    # The session that starts a subscription knows no intent, only this invoice.
    starts_subscription = subject.get("description") == "Subscription creation"
    return Movement(
        kind="payment",
        status=status,
        movement_id=invoice if invoice and starts_subscription else payment_id,
        event_type=name,
        amount=delivery.money(subject, field, subject.require("currency")),
        payment_id=payment_id,
        related_ids=(invoice,) if invoice else (),
    )


def _session(delivery: Delivery, name: str, session: Fields) -> Movement | None:
    status = _SESSIONS[name] or session.meaning("payment_status", _SESSION_STATUSES)
    if status is None or session.get("amount_total") is None:
        return None
    if "currency_conversion" in session:
        conversion = session.child("currency_conversion")
        amount = delivery.money(conversion, "amount_total", conversion.require("source_currency"))
    else:
        amount = delivery.money(session, "amount_total", session.require("currency"))
    if not amount.minor:
        return None
    intent = session.optional_text("payment_intent")
    if status == "succeeded" and not intent and delivery.account.unmatched == "publish":
        # Its intent may name neither invoice nor order, and this account would publish it too.
        status = "pending"
    payment_id = intent or session.optional_text("invoice") or session.text("id")
    return Movement(
        kind="payment",
        status=status,
        movement_id=payment_id,
        event_type=name,
        amount=amount,
        payment_id=payment_id,
        related_ids=session.texts("id"),
    )


def _other(delivery: Delivery, name: str, subject: Fields) -> Movement | None:
    kind = _OTHERS[name]
    opens = name == "charge.dispute.created"
    status = "opened" if opens else subject.meaning("status", _STATUSES[kind])
    if kind == "refund" and status == "succeeded" and _releases_hold(delivery, subject):
        return None
    # The oldest disputes have no id of their own.
    own_id = subject.text("charge" if kind == "dispute" and "id" not in subject else "id")
    return Movement(
        kind=kind,
        status=status,
        movement_id=own_id,
        event_type=name,
        amount=delivery.money(subject, "amount", subject.require("currency")),
        payment_id=own_id
        if kind == "payout"
        else subject.optional_text("payment_intent", "charge"),
        weak_reference=kind != "payout",
        reverses=reverses(kind, status),
    )


def _releases_hold(delivery: Delivery, refund: Fields) -> bool:
    if refund.get("reason") == "expired_uncaptured_charge":
        return True
    if refund.values.get("balance_transaction", "") is not None or not _is_old_version(delivery):
        return False
    if refund.text_at("destination_details.card.type") == "reversal":
        return True
    message = "the refund has no balance transaction, so it may only release an uncaptured hold"
    raise Refusal(Reason.UNSUPPORTED, message)


def _running_refund(delivery: Delivery, name: str, charge: Fields) -> Movement | None:
    if charge.flag("captured") is False:
        return replace(_payment(delivery, "charge.expired", charge), event_type=name)
    currency = charge.require("currency")
    total = delivery.money(charge, "amount_refunded", currency)
    previous = delivery.json.child("data").optional_child("previous_attributes")
    before = delivery.optional_money(previous, "amount_refunded", currency)
    if "amount_captured" in charge and _is_old_version(delivery):
        captured = delivery.money(charge, "amount_captured", currency)
        released = delivery.money(charge, "amount", currency) - captured
        if 0 < released.minor <= total.minor:
            total, before = total - released, before and max(before, released) - released
    if not total.minor or (before and before >= total):
        return None
    payment_id = charge.optional_text("payment_intent") or charge.text("id")
    return Movement(
        kind="refund",
        status="succeeded",
        movement_id=payment_id,
        event_type=name,
        amount=before and total - before,
        payment_id=payment_id,
        refunded_total=total,
    )


def _is_old_version(delivery: Delivery) -> bool:
    version = delivery.json.optional_text("api_version")
    return version is not None and version < _HOLDS_ARE_NOT_REFUNDS_SINCE
