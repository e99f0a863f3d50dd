"""Checkout sessions and invoices. Each tells of the whole of what one or more intents paid."""

from minorunit.contracts.event import Status
from minorunit.contracts.movement import Adjustments, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import Money
from minorunit.providers.kit.adjustments import adjustments, sum_of_details
from minorunit.providers.kit.fields import Fields
from minorunit.providers.stripe.snapshot import REFERENCES, Snapshot, id_in, ids

_SESSION_STATUSES: dict[str, Status] = {
    "paid": "succeeded",
    "unpaid": "pending",
    "no_payment_required": "succeeded",
}
# A payment record is money that moved outside Stripe.
_PAID_BY = {"payment_intent": "payment_intent", "charge": "charge", "payment_record": None}


def session(snapshot: Snapshot, outcome: Status | None = None) -> Movement | None:
    delivery, subject = snapshot.delivery, snapshot.subject
    status: Status = outcome or _status_of(subject)
    needs_no_amount = status == "canceled" or subject.get("mode") == "setup"
    needs_no_amount |= subject.get("payment_status") == "no_payment_required"
    if needs_no_amount and "amount_total" not in subject:
        return None
    # Under Adaptive Pricing before 2025-03-31, the session's own figures are the payer's currency.
    is_converted = "currency_conversion" in subject
    prices = subject.child("currency_conversion") if is_converted else subject
    currency = prices.require("source_currency" if is_converted else "currency")
    amount = delivery.money(prices, "amount_total", currency)
    needs_no_payment = subject.get("payment_status") == "no_payment_required"
    if (needs_no_payment and amount.minor) or subject.get("mode") == "setup":
        return None
    if not amount.minor and status != "succeeded":
        return None
    intent, invoice = id_in(subject, "payment_intent"), id_in(subject, "invoice")
    subscription = id_in(subject, "subscription")
    if status == "succeeded" and amount.minor and not (intent or invoice):
        # Nothing can tie it to its intent, and such an account would publish that too.
        status = "pending" if delivery.account.unmatched == "publish" else status
    payment_id = intent or invoice or subject.text("id")
    movement = Movement(
        kind="payment",
        status=status,
        movement_id=payment_id,
        event_type=snapshot.name,
        amount=amount,
        payment_id=payment_id,
        reference=snapshot.reference,
        aliases=ids(invoice if intent else None, None if invoice else _first_of(subscription)),
        related_ids=ids(subject.optional_text("id"), id_in(subject, "payment_link")),
        subscription_id=subscription,
        subtotal=delivery.detail(prices.get("amount_subtotal"), currency),
        adjustments=None if is_converted else _session_adjustments(snapshot, currency),
    )
    if status == "succeeded" and not intent:
        movement.untied = snapshot.untied("bill")
    elif status == "succeeded" and not invoice and _makes_invoice(subject):
        movement.untied = snapshot.untied("charge")
    return movement


def invoice_paid(snapshot: Snapshot) -> Movement | None:
    delivery, subject = snapshot.delivery, snapshot.subject
    if subject.flag("paid_out_of_band"):
        return None
    amount = _paid_through_stripe(snapshot)
    if not amount.minor and subject.get("amount_due"):
        return None
    movement = _of_invoice(snapshot, "succeeded", amount)
    movement.bill_id, movement.running_total = subject.text("id"), True
    if movement.payment_id == subject.text("id"):
        movement.untied = snapshot.untied("bill")
    # The subtotal vouches for the amount, which it can only once all has come through Stripe.
    if not subject.get("amount_remaining") and not subject.get("amount_paid_off_stripe"):
        movement.subtotal = delivery.detail(subject.get("subtotal"), amount.currency)
        movement.adjustments = _invoice_adjustments(snapshot, amount.currency)
    return movement


def invoice_failed(snapshot: Snapshot) -> Movement:
    return _of_invoice(snapshot, "failed", snapshot.optional_money(snapshot.subject, "amount_due"))


def invoice_payment(snapshot: Snapshot) -> Movement | None:
    """From 2025-03-31, the only object that names both an invoice and its intent."""
    subject = snapshot.subject
    paid_by = subject.child("payment")
    field = paid_by.meaning("type", _PAID_BY)
    if field is None:
        return None
    payment_id = id_in(paid_by, field) or paid_by.text(field)
    invoice = id_in(subject, "invoice") or subject.text("invoice")
    return Movement(
        kind="payment",
        status="succeeded",
        movement_id=payment_id,
        event_type=snapshot.name,
        amount=snapshot.money("amount_paid"),
        payment_id=payment_id,
        aliases=(invoice,),
        capture_id=payment_id,
        bill_id=invoice,
        running_total=True,
    )


def _of_invoice(snapshot: Snapshot, status: Status, amount: Money | None) -> Movement:
    subject = snapshot.subject
    invoice = subject.text("id")
    payment_id = id_in(subject, "payment_intent", "charge") or invoice
    parent = subject.optional_child("parent") if "parent" in subject else subject
    details = parent.optional_child("subscription_details")
    subscription = id_in(details, "subscription") or id_in(subject, "subscription")
    is_first = subject.get("billing_reason") == "subscription_create"
    own_reference = snapshot.reference
    return Movement(
        kind="payment",
        status=status,
        # As its session and its intent do.
        movement_id=invoice if is_first else payment_id,
        event_type=snapshot.name,
        amount=amount,
        payment_id=payment_id,
        reference=own_reference or _subscription_reference(snapshot, details),
        weak_reference=own_reference is None,
        aliases=ids(invoice, _first_of(subscription) if is_first else None),
        subscription_id=subscription,
    )


def _subscription_reference(snapshot: Snapshot, details: Fields) -> str | None:
    """The oldest versions repeat the subscription's metadata only on its line."""
    lines = snapshot.subject.optional_child("lines").optional_children("data")
    for holder in (details, *(each for each in lines if each.get("type") == "subscription")):
        if reference := snapshot.delivery.reference(holder, *REFERENCES):
            return reference
    return None


def _status_of(session: Fields) -> Status:
    return session.meaning("payment_status", _SESSION_STATUSES)


def _first_of(subscription: str | None) -> str | None:
    """An id for the first payment, which ties a session that names no invoice to that invoice."""
    return subscription and f"{subscription}/first"


def _makes_invoice(session: Fields) -> bool:
    return session.optional_child("invoice_creation").get("enabled") is True


def _paid_through_stripe(snapshot: Snapshot) -> Money:
    paid = snapshot.money("amount_paid")
    elsewhere = snapshot.optional_money(snapshot.subject, "amount_paid_off_stripe")
    if elsewhere is None or not paid.minor:
        return paid
    if elsewhere > paid:
        message = f"amount_paid_off_stripe is {elsewhere}, but only {paid} is paid"
        raise Refusal(Reason.UNSUPPORTED, message)
    return paid - elsewhere


def _session_adjustments(snapshot: Snapshot, currency: object) -> Adjustments | None:
    details, detail = snapshot.subject.optional_child("total_details"), snapshot.delivery.detail
    return adjustments(
        tax=detail(details.get("amount_tax"), currency),
        shipping=detail(details.get("amount_shipping"), currency),
        discount=detail(details.get("amount_discount"), currency),
    )


def _invoice_adjustments(snapshot: Snapshot, currency: str) -> Adjustments | None:
    delivery, subject = snapshot.delivery, snapshot.subject

    def total(field: str) -> Money | None:
        values = [each.get("amount") for each in subject.optional_children(field)]
        return sum_of_details(delivery, values, currency)

    return adjustments(
        tax=total("total_taxes")
        or total("total_tax_amounts")
        or delivery.detail(subject.get("tax"), currency),
        shipping=delivery.detail(subject.get("amount_shipping"), currency),
        discount=total("total_discount_amounts"),
    )
