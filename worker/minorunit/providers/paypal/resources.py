"""Sales, captures, refunds, disputes and payouts, as webhooks hold them and the API gives them."""

import re

from minorunit.contracts.event import Status
from minorunit.contracts.movement import Movement
from minorunit.money import Money
from minorunit.providers.kit.adjustments import adjustments, sum_of_details
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import Delivery
from minorunit.providers.kit.statuses import Statuses, reverses

REFERENCES = ("custom_id", "invoice_id", "custom", "invoice_number")

_PAYMENT_LINK = re.compile(r"/(?:captures?|sale)/([\w-]{1,100})$", re.ASCII)
_UNPAID: Statuses = {
    "pending": "pending",
    "denied": "failed",
    "declined": "failed",
    "failed": "failed",
}
# What the resource's own state makes of an event whose name is good news.
_PAYMENT_STATES: dict[Status, Statuses] = {
    "authorized": {
        **_UNPAID,
        **dict.fromkeys(("created", "authorized", "captured", "partially_captured"), "authorized"),
        **dict.fromkeys(("voided", "expired"), "canceled"),
    },
    "succeeded": {
        **_UNPAID,
        **dict.fromkeys(("completed", "refunded", "partially_refunded"), "succeeded"),
    },
}
_REFUND_STATES: dict[Status, Statuses] = {
    "succeeded": {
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


def money(delivery: Delivery, amount: Fields, *, signed: bool = False) -> Money:
    currency = amount.get("currency") or amount.require("currency_code")
    # v1 has `total` and `currency`, though its fees and invoices have `value`.
    is_total = "total" in amount or ("value" not in amount.values and "currency" in amount)
    field = "total" if is_total else "value"
    return delivery.money(amount, field, currency, signed=signed)


def payment(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    fee = resource.optional_child("seller_receivable_breakdown").optional_child("paypal_fee")
    related = resource.optional_child("supplementary_data").optional_child("related_ids")
    # `B-` agreements are only a saved way to pay, which any order may use.
    agreement = resource.optional_text("billing_agreement_id")
    subscription = agreement if agreement and agreement.startswith("I-") else None
    movement = Movement(
        kind="payment",
        status=_by_state(resource, status, _PAYMENT_STATES),
        movement_id=resource.text("id"),
        event_type=name,
        amount=money(delivery, resource.child("amount")),
        payment_id=resource.text("id"),
        reference=delivery.reference(resource, *REFERENCES),
        weak_reference=subscription is not None,
        related_ids=related.texts("authorization_id", "order_id")
        + resource.texts("parent_payment")
        + ((agreement,) if agreement and not subscription else ()),
        subscription_id=subscription,
        fee=_fee(delivery, fee if fee.values else resource.optional_child("transaction_fee")),
    )
    _add_subtotal(delivery, resource.child("amount"), movement)
    return movement


def refund(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    status = _by_state(resource, status, _REFUND_STATES)
    fee = resource.optional_child("seller_payable_breakdown").optional_child("paypal_fee")
    return Movement(
        kind="refund",
        status=status,
        movement_id=resource.text("id"),
        event_type=name,
        # Some refunds and reversals are written as negative.
        amount=abs(money(delivery, resource.child("amount"), signed=True)),
        payment_id=resource.optional_text("sale_id", "capture_id") or _linked_payment(resource),
        reference=delivery.reference(resource, *REFERENCES),
        weak_reference=True,
        related_ids=resource.texts("parent_payment"),
        fee=_fee(delivery, fee),
        reverses=reverses("refund", status),
        is_chargeback=name.endswith(".REVERSED"),
    )


def dispute(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    """Any status but `opened` is replaced by the dispute's own outcome."""
    if status != "opened":
        status = resource.child("dispute_outcome").meaning("outcome_code", _OUTCOMES)
    amount = money(delivery, resource.child("dispute_amount"))
    returned = resource.optional_child("dispute_outcome").optional_child("amount_refunded")
    if status == "lost" and returned.values:
        # The buyer may have accepted an offer of less.
        lost = money(delivery, returned)
        if lost.currency == amount.currency and 0 < lost.minor < amount.minor:
            amount = lost
    paid = next(iter(resource.optional_children("disputed_transactions")), Fields({}))
    return Movement(
        kind="dispute",
        status=status,
        movement_id=resource.text("dispute_id"),
        event_type=name,
        amount=amount,
        payment_id=paid.optional_text("seller_transaction_id"),
        reference=delivery.reference(paid, *REFERENCES),
        weak_reference=True,
        may_be_refund=True,
    )


def payout(delivery: Delivery, name: str, status: Status, resource: Fields) -> Movement:
    item = resource.child("payout_item")
    return Movement(
        kind="payout",
        status=status,
        movement_id=resource.text("payout_item_id"),
        event_type=name,
        amount=money(delivery, item.child("amount")),
        payment_id=resource.text("payout_item_id"),
        reference=item.optional_text("sender_item_id"),
        fee=_fee(delivery, resource.optional_child("payout_item_fee")),
        reverses=reverses("payout", status),
    )


def _by_state(resource: Fields, status: Status, states: dict[Status, Statuses]) -> Status:
    field = "status" if "status" in resource else "state"
    if status in states and field in resource:
        return resource.meaning(field, states[status])
    return status


def _linked_payment(refund: Fields) -> str | None:
    """`self` counts too, since a reversal may be told as the reversed payment."""
    for link in refund.optional_children("links"):
        end = _PAYMENT_LINK.search(str(link.get("href")))
        if end and link.get("rel") in ("up", "sale", "capture", "self"):
            return end[1]
    return None


def _fee(delivery: Delivery, fee: Fields) -> Money | None:
    return delivery.fee(fee.get("value"), fee.get("currency_code") or fee.get("currency"))


def _add_subtotal(delivery: Delivery, amount: Fields, movement: Movement) -> None:
    """Only where the details add up: a capture of a part may repeat those of the whole."""
    details, paid = amount.optional_child("details"), movement.amount
    if paid is None or not details.values:
        return
    charges = [details.get(each) for each in ("shipping", "handling_fee", "insurance")]
    subtotal = delivery.detail(details.get("subtotal"), paid.currency)
    tax = delivery.detail(details.get("tax"), paid.currency)
    shipping = sum_of_details(delivery, charges, paid.currency)
    discount = delivery.detail(str(details.get("shipping_discount")).lstrip("-"), paid.currency)
    added_minor = sum(each.minor for each in (subtotal, tax, shipping) if each)
    if subtotal and added_minor - (discount.minor if discount else 0) == paid.minor:
        movement.subtotal = subtotal
        movement.adjustments = adjustments(tax=tax, shipping=shipping, discount=discount)
