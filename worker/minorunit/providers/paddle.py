"""Paddle Billing. It adds the tax itself, and a chargeback's reversal has an id of its own."""

from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.money import MINOR
from minorunit.providers.kit.adjustments import adjustments, sum_of_details
from minorunit.providers.kit.api import ApiOptions
from minorunit.providers.kit.asking import (
    Api,
    naming,
    segment,
    with_api_key,
)
from minorunit.providers.kit.declarations import SAMPLE_KINDS, Authentication, SamplePayment
from minorunit.providers.kit.event_types import EventTypes
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.guide import Guide
from minorunit.providers.kit.provider import Account, Delivery, Provider, Reading
from minorunit.providers.kit.recovery import PENDING, Fetched, Recovery, Unpaid
from minorunit.providers.kit.signatures import HeaderHmac, StampedHmac
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_text, with_reference

_SIGNATURE = StampedHmac(HeaderHmac("paddle-signature"), b":", "ts", "h1", ";")
_REFERENCES = ("custom_data.order_id", "custom_data.reference")
_UNPAID = ("draft", "ready", "billed", "past_due")
_SIMULATED = "ntfsim"

# An adjustment's own action and status say what it is.
_EVENTS = EventTypes[tuple[Kind, Status]](
    always={
        "transaction.paid": ("payment", "succeeded"),
        "transaction.completed": ("payment", "succeeded"),
        "transaction.payment_failed": ("payment", "failed"),
        "transaction.canceled": ("payment", "canceled"),
        "adjustment.created": ("refund", "pending"),
        "adjustment.updated": ("refund", "pending"),
    },
    optional={"payout.created": ("payout", "pending"), "payout.paid": ("payout", "succeeded")},
    no_money="""transaction.billed transaction.created transaction.past_due transaction.ready
        transaction.revised transaction.updated address.* api_key.* api_key_exposure.* business.*
        client_token.* customer.* discount.* discount_group.* payment_method.* price.* product.*
        report.* subscription.*""",
    money_families="transaction.* adjustment.* payout.*",
)
_GUIDE = Guide(
    setup=(
        "Under Developer tools, Notifications, add a destination of the type webhook.",
        "Put your order's reference into the checkout's `customData`, as `order_id`.",
        'Unless you expect the price with tax, give expected records `basis = "subtotal"`.',
    ),
    secret="The destination's whole secret key, `pdl_ntfset_…`.",
    reference="The transaction's `custom_data.order_id` or `custom_data.reference`. Renewals "
    "repeat it. An expected record may name the transaction or the subscription instead.",
    not_signed="Headers.",
    notes=(
        "The amount is `grand_total`. The subtotal is without tax, even for a price that includes "
        "it, and credit that the customer spends counts as a discount.",
        "A chargeback, or a chargeback warning, takes the money off at once. A reversal is `won`.",
        "Credits move no cash, and are ignored. A transaction that credit or a discount pays in "
        "full still pays a record for its subtotal.",
        "The simulator's events are test events.",
    ),
    limits=(
        "A reversal does not name its chargeback, so it goes with one of the same amount.",
        "Nothing marks the sandbox: give it an account of its own. Paddle Classic is not read.",
    ),
)
_REFUND: dict[str, Status | None] = {
    "pending_approval": "pending",
    "approved": "succeeded",
    "rejected": "failed",
}
_UNDECIDED: dict[str, Status | None] = {"pending_approval": None, "rejected": None}
_CHARGEBACK: dict[str, Status | None] = {**_UNDECIDED, "approved": "opened", "reversed": "won"}
_REVERSAL: dict[str, Status | None] = {**_UNDECIDED, "approved": "won"}
_ACTIONS = {
    "refund": _REFUND,
    "chargeback": _CHARGEBACK,
    "chargeback_warning": _CHARGEBACK,
    "chargeback_reverse": _REVERSAL,
    "chargeback_warning_reverse": _REVERSAL,
    "credit": None,
    "credit_reverse": None,
}


async def _transactions(api: Api, order: Unpaid) -> Fetched:
    for own_id in order.ids_like("txn_.+"):
        if answer := await api.find(f"/transactions/{segment(own_id)}", {"include": "adjustments"}):
            data = naming(answer.child("data"), "id", own_id)
            adjustments, status = data.children("adjustments"), data.text("status")
            name = PENDING if status in _UNPAID else f"transaction.{status}"
            time = data.get("billed_at") or data.get("created_at")
            yield {"event_type": name, "occurred_at": time, "data": data.values}
            for each in adjustments:
                event = {"event_type": "adjustment.updated", "occurred_at": each.get("updated_at")}
                yield {**event, "data": naming(each, "transaction_id", own_id).values}


_RECOVERY = Recovery(
    sign_in=with_api_key("https://api.paddle.com", "https://sandbox-api.paddle.com"),
    by_order=_transactions,
    requests_per_second=2,
    notes=(
        "An API key that may read transactions and adjustments is enough.",
        "An order is found only by a transaction (`txn_…`) that its record names.",
    ),
)


class Paddle(Provider):
    name = "paddle"
    title = "Paddle"
    wire = MINOR
    options = ApiOptions
    authentication = Authentication(signature_header=_SIGNATURE.scheme.header)
    events = _EVENTS
    guide = _GUIDE
    recovery = _RECOVERY
    sample_kinds = SAMPLE_KINDS

    def doubt_about_secret(self, secret: str) -> str | None:
        if secret.startswith(("pdl_live_", "pdl_sdbx_")):
            return "it looks like an API key, not a destination's `pdl_ntfset_` secret"
        return None

    def verify(self, delivery: Delivery) -> None:
        _SIGNATURE.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        event = delivery.json
        name = event.text("event_type")
        meaning = _EVENTS.meaning(name)
        if meaning is None:
            return Ignored(name)
        (kind, status), data = meaning, event.child("data")
        if kind == "refund":
            movement = _adjustment(delivery, name, data)
        else:
            movement = (_transaction if kind == "payment" else _payout)(
                delivery, name, status, data
            )
        if movement is None:
            return Ignored(name)
        movement.occurred_at = movement.occurred_at or iso_time(event.get("occurred_at"))
        if str(event.get("event_id")).startswith(_SIMULATED):
            movement.livemode = False
        return movement

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        paid_id, total = f"txn_sample{payment.number}", wire_text(payment, account)
        data: dict[str, Any] = {"id": paid_id, "currency_code": payment.amount.currency}
        if payment.kind in ("payment", "failure"):
            step = "completed" if payment.kind == "payment" else "payment_failed"
            name = f"transaction.{step}"
            data["details"] = {"totals": {"subtotal": total, "tax": "0", "grand_total": total}}
            with_reference(data, payment, account, _REFERENCES[0])
        else:
            name = "adjustment.created"
            data |= {
                "id": f"adj_sample{payment.kind}{payment.number}",
                "action": "refund" if payment.kind == "refund" else "chargeback",
                "status": "approved",
                "transaction_id": paid_id,
                "totals": {"total": total},
            }
        event = {"event_type": name, "occurred_at": sample_time(payment), "data": data}
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account)


def _transaction(delivery: Delivery, name: str, status: Status, data: Fields) -> Movement:
    currency, totals = data.require("currency_code"), data.child("details").child("totals")
    tax = delivery.detail(totals.get("tax"), currency)
    discount = sum_of_details(delivery, map(totals.get, ("discount", "credit")), currency)
    subscription_id = data.optional_text("subscription_id")
    return Movement(
        kind="payment",
        status=status,
        movement_id=data.text("id"),
        event_type=name,
        amount=delivery.money(totals, "grand_total", currency),
        payment_id=data.text("id"),
        reference=delivery.reference(data, *_REFERENCES),
        weak_reference=subscription_id is not None,
        subscription_id=subscription_id,
        subtotal=delivery.detail(totals.get("subtotal"), currency),
        adjustments=adjustments(tax=tax, discount=discount),
        fee=delivery.fee(totals.get("fee"), currency),
    )


def _adjustment(delivery: Delivery, name: str, data: Fields) -> Movement | None:
    statuses = data.meaning("action", _ACTIONS)
    status = data.meaning("status", statuses) if statuses else None
    if status is None:
        return None
    payment_id = data.text("transaction_id")
    action = data.text("action").lower().removesuffix("_reverse")
    is_refund, is_reversal = action == "refund", action != data.text("action").lower()
    return Movement(
        kind="refund" if is_refund else "dispute",
        status=status,
        # A reversal is told twice, as the chargeback's new status and as an adjustment of its own.
        movement_id=data.text("id") if is_refund else f"{payment_id}:{action}",
        event_type=name,
        amount=delivery.money(data.child("totals"), "total", data.require("currency_code")),
        payment_id=payment_id,
        subscription_id=data.optional_text("subscription_id"),
        occurred_at=None if is_refund else iso_time(data.get("created_at")),
        reverses=status == "failed",
        # Two chargebacks of one transaction count apart. A reversal's own id names neither.
        capture_id=None if is_refund or is_reversal else data.text("id"),
        funds_withdrawn=status == "opened",
        may_be_refund=action == "chargeback_warning",
    )


def _payout(delivery: Delivery, name: str, status: Status, data: Fields) -> Movement:
    return Movement(
        kind="payout",
        status=status,
        movement_id=data.text("id"),
        event_type=name,
        amount=delivery.money(data, "amount", data.require("currency_code")),
        payment_id=data.text("id"),
    )
