"""Stripe's event types. An event is the same whether it is delivered or listed."""

from collections.abc import Callable
from functools import partial

from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.providers.kit.event_types import EventTypes
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import Delivery
from minorunit.providers.kit.times import unix_time
from minorunit.providers.stripe import bills, disputes, payments, payouts, refunds
from minorunit.providers.stripe.snapshot import TIE, Snapshot

EVENTS = EventTypes[Callable[[Snapshot], Movement | None]](
    sales={
        "payment_intent.succeeded": payments.intent_succeeded,
        "payment_intent.amount_capturable_updated": payments.intent_capturable,
        "payment_intent.processing": partial(payments.payment, status="pending"),
        "payment_intent.payment_failed": partial(payments.payment, status="failed"),
        "payment_intent.canceled": partial(payments.payment, status="canceled"),
    },
    subscriptions={
        "invoice.paid": bills.invoice_paid,
        TIE: bills.invoice_payment,
        "invoice.payment_failed": bills.invoice_failed,
    },
    always={
        "checkout.session.completed": bills.session,
        "checkout.session.async_payment_succeeded": partial(bills.session, outcome="succeeded"),
        "checkout.session.async_payment_failed": partial(bills.session, outcome="failed"),
        "refund.created": refunds.refund,
        "refund.updated": refunds.refund,
        "refund.failed": refunds.refund,
        "charge.dispute.created": partial(disputes.dispute, status="opened"),
        "charge.dispute.closed": disputes.closed,
        "charge.dispute.funds_reinstated": disputes.funds_reinstated,
    },
    optional={
        "charge.succeeded": payments.charge_succeeded,
        "charge.captured": payments.charge_captured,
        "charge.updated": payments.charge_updated,
        "charge.pending": partial(payments.payment, status="pending"),
        "charge.failed": partial(payments.payment, status="failed"),
        "charge.expired": partial(payments.payment, status="canceled"),
        "charge.refunded": refunds.charge_refunded,
        "charge.refund.updated": refunds.refund,
        "checkout.session.expired": partial(bills.session, outcome="canceled"),
        "invoice.payment_succeeded": bills.invoice_paid,
        "payout.created": payouts.payout,
        "payout.paid": payouts.payout,
        "payout.failed": payouts.payout,
        "payout.canceled": payouts.payout,
    },
    no_money="""
        charge.dispute.funds_withdrawn charge.dispute.updated
        invoice.created invoice.deleted invoice.finalization_failed invoice.finalized
        invoice.marked_uncollectible invoice.overdue invoice.overpaid
        invoice.payment_action_required invoice.payment_attempt_required invoice.sent
        invoice.upcoming invoice.updated invoice.voided invoice.will_be_due
        payment_intent.created payment_intent.partially_funded payment_intent.requires_action
        payout.reconciliation_completed payout.updated
        account.* application_fee.* apps.* balance.* balance_settings.* billing.* billing_portal.*
        capability.* cash_balance.* climate.* coupon.* credit_note.* customer.*
        customer_cash_balance_transaction.* entitlements.* file.* financial_connections.*
        identity.* invoiceitem.* issuing_* mandate.* payment_link.* payment_method.* person.*
        plan.* price.* product.* promotion_code.* quote.* radar.* reporting.* reserve.* review.*
        setup_intent.* sigma.* source.* subscription_schedule.* tax.* tax_rate.* terminal.*
        test_helpers.* three_d_secure.* topup.* transfer.* treasury.*
    """,
    money_families="""
        charge.* checkout.session.* invoice.* invoice_payment.* payment_intent.* payout.* refund.*
    """,
)


def read_event(delivery: Delivery, event: Fields) -> Movement | Ignored:
    name = event.text("type")
    if event.get("object") == "v2.core.event" and EVENTS.meaning(name.removeprefix("v1.")):
        raise Refusal(Reason.UNSUPPORTED, f"{name} is a thin event; subscribe to snapshots")
    reader = EVENTS.meaning(name)
    if reader is None:
        return Ignored(name)
    subject = event.child("data").child("object")
    movement = None
    if not _is_sellers_copy(event, subject):
        movement = reader(Snapshot(delivery, name, subject, event))
    if movement is None:
        return Ignored(name)
    movement.occurred_at = unix_time(event.get("created"))
    movement.livemode = event.flag("livemode")
    return movement


def _is_sellers_copy(event: Fields, subject: Fields) -> bool:
    """A platform hears of its own charge, and again of the share that it passed to a seller."""
    return "account" in event and (
        "source_transfer" in subject or "source_transfer_reversal" in subject
    )
