"""Everyday orders, of which 0.2.0 published the truth."""

from tests.support import traffic
from tests.support.traffic import expected
from tools.released_traffic import bodies, stories
from tools.released_traffic.steps import Attach, Order, Withdraw
from tools.released_traffic.stories import (
    AT,
    Operator,
    adyen,
    dispute,
    payment,
    quote,
    refund,
    refunded_up_to,
    square,
    stripe,
)

ACCOUNTS = stories.ACCOUNTS | {
    # Their signatures would only make the fixtures larger.
    "paypal": {"provider": "paypal", "verify": False},
    "paddle": {"provider": "paddle", "verify": False},
}
OPEN = {"account": "stripe-open"}


def priced(reference, net_minor, status, *steps, paid_minor=5000, **more):
    """An order of 50.00 USD, a payment for it, and then `steps`."""
    first = expected(reference, 5000), payment(reference, paid_minor)
    return Order(reference, net_minor, status, [*first, *steps], **more)


def usd(amount_minor):
    return {"amount": amount_minor, "currency": "USD"}


def _month(plan, name):
    """Its invoice has only the reference that the subscription first had."""
    return (
        bodies.invoice(name, 900, payer=plan, subscription=f"sub_{plan}"),
        bodies.tie(name, 900),
        bodies.intent(name, 900, payer=plan),
    )


def _subscription(plan):
    ids = {"invoice": f"in_{plan}_1", "subscription": f"sub_{plan}", "customer": f"cus_{plan}"}
    return (
        expected(plan, 900, recurring=True),
        bodies.session(plan, 900, {"mode": "subscription", **ids}),
        *_month(plan, f"{plan}_1"),
        *_month(plan, f"{plan}_2"),
    )


_PAID = [
    priced("paid", 5000, "paid"),
    Order(
        "parts",
        10000,
        "paid",
        [
            expected("parts", 10000, allow_partial=True),
            payment("parts", 6000, intent="pi_part_1"),
            payment("parts", 4000, intent="pi_part_2"),
        ],
    ),
    Order(
        "half-paid",
        6000,
        "part_paid",
        [expected("half-paid", 10000, allow_partial=True), payment("half-paid", 6000)],
    ),
    Order(
        "quoted",
        9200,
        "paid",
        [expected("quoted", 10000, fx=quote("0.92")), payment("quoted", 9200, "eur")],
    ),
    Order(
        "half-quoted",
        4500,
        "part_paid",
        [
            expected("half-quoted", 10000, allow_partial=True, fx=quote("0.90")),
            payment("half-quoted", 4500, "eur"),
        ],
    ),
    Order(
        "taxed",
        4400,
        "paid",
        [
            expected("taxed", 4000, basis="subtotal"),
            bodies.session("taxed", 4400, {"payment_intent": "pi_taxed", "amount_subtotal": 4000}),
            payment("taxed", 4400),
        ],
    ),
    Order(
        "tipped",
        2300,
        "paid",
        [
            expected("tipped", 2000),
            square("payment", 2000, id="sq_tipped", reference_id="tipped", tip_money=usd(300)),
        ],
    ),
    Order(
        "tried-out",
        5000,
        "paid",
        [expected("tried-out", 5000), payment("tried-out", 5000, account="stripe-test")],
    ),
    Order(
        "named-by-id",
        5000,
        "paid",
        [
            expected("named-by-id", 5000, provider_payment_id="pi_named_by_id"),
            payment(None, 5000, intent="pi_named_by_id"),
        ],
    ),
    Order(
        "named-late",
        5000,
        "paid",
        [
            expected("named-late", 5000),
            payment(None, 5000, intent="pi_named_late", **OPEN),
            bodies.session("named-late", 5000, {"payment_intent": "pi_named_late"}, **OPEN),
        ],
        unnamed_ids=["pi_named_late"],
    ),
    Order("never-expected", 700, None, [payment("never-expected", 700, **OPEN)]),
    Order(
        "captured",
        9000,
        "part_paid",
        [
            expected("captured", 10000, "EUR", allow_partial=True),
            adyen("AUTHORISATION", "AUTH1", "", "captured", 10000),
            adyen("CAPTURE", "CAPTURE1", "AUTH1", "captured", 6000),
            adyen("CAPTURE", "CAPTURE2", "AUTH1", "captured", 3000),
        ],
    ),
    Order("monthly", 1800, "paid", _subscription("monthly")),
    priced("withdrawn", 5000, "paid", Withdraw("withdrawn")),
    Order(
        "paid-out",
        0,
        None,
        [
            expected("paid-out", 30000, kind="payout"),
            stripe(
                "payout.paid",
                {"id": "po_1", "amount": 30000, "currency": "usd", "status": "paid"}
                | {"metadata": {"order_id": "paid-out"}},
            ),
        ],
    ),
    Order("unpaid", 0, None, [expected("unpaid", 5000)]),
]

_GIVEN_BACK = [
    Order(
        "capture-failed",
        0,
        "unpaid",
        [
            expected("capture-failed", 5000, "EUR"),
            adyen("CAPTURE", "CAPTURE3", "AUTH2", "capture-failed", 5000),
            adyen("CAPTURE_FAILED", "CAPTURE3", "AUTH2", "capture-failed", 5000),
        ],
    ),
    Order(
        "month-refunded",
        900,
        "refunded",
        [*_subscription("month-refunded"), bodies.refund("month-refunded_2", 900)],
    ),
    priced(
        "refunded-singly",
        3500,
        "part_refunded",
        refund("pi_refunded-singly", "re_single_1", 1000),
        refund("pi_refunded-singly", "re_single_2", 500),
    ),
    priced(
        "refunded-as-totals",
        2500,
        "part_refunded",
        refunded_up_to("pi_refunded-as-totals", 0, 1000),
        refunded_up_to("pi_refunded-as-totals", None, 2500),
    ),
    priced(
        "refunded-both-ways",
        4000,
        "part_refunded",
        refund("pi_refunded-both-ways", "re_both", 1000),
        refunded_up_to("pi_refunded-both-ways", 0, 1000),
    ),
    priced("refunded-in-full", 0, "refunded", refund("pi_refunded-in-full", "re_full", 5000)),
    priced(
        "refund-failed",
        5000,
        "paid",
        refund("pi_refund-failed", "re_failed", 2000),
        refund("pi_refund-failed", "re_failed", 2000, "failed"),
    ),
    priced("disputed", 5000, "paid", dispute("pi_disputed", 5000, "needs_response")),
    priced(
        "lost",
        0,
        "refunded",
        dispute("pi_lost", 5000, "needs_response"),
        dispute("pi_lost", 5000, "lost", AT + 60),
    ),
    priced(
        "lost-then-won",
        5000,
        "paid",
        dispute("pi_lost-then-won", 5000, "lost"),
        dispute("pi_lost-then-won", 5000, "won", AT + 60),
    ),
    Order(
        "loss-tied-late",
        0,
        "refunded",
        [
            expected("loss-tied-late", 5000),
            bodies.invoice("loss_tied", 5000, "loss-tied-late"),
            dispute("pi_loss_tied", 5000, "lost"),
            bodies.tie("loss_tied", 5000),
        ],
        unnamed_ids=["pi_loss_tied"],
    ),
    Order(
        "lost-and-reversed",
        0,
        "refunded",
        [
            expected("lost-and-reversed", 5000),
            bodies.paypal_capture("lost-and-reversed", "50.00"),
            bodies.paypal_refund("lost-and-reversed", 1, "50.00", "REVERSED"),
            bodies.paypal_outcome("lost-and-reversed", "50.00", "BUYER"),
        ],
    ),
]

_HELD = [
    priced("short", 0, None, paid_minor=4000),
    priced(
        "short-part-refunded",
        0,
        None,
        refund("pi_short-part-refunded", "re_held", 1000),
        paid_minor=4000,
    ),
    Order("unknown", 0, None, [payment("unknown", 5000)]),
    priced("twice", 5000, "paid", payment("twice", 5000, intent="pi_twice_extra")),
    priced(
        "returned",
        5000,
        "paid",
        payment("returned", 5000, intent="pi_returned_extra"),
        refund("pi_returned_extra", "re_returned", 5000),
    ),
    Order(
        "untied",
        900,
        "paid",
        [
            expected("untied", 900, recurring=True),
            bodies.invoice("untied", 900, "untied"),
            bodies.intent("untied", 900),
        ],
    ),
    priced("discarded", 0, None, Operator("discard", "discarded"), paid_minor=4000),
    priced("approved", 4000, "paid", Operator("approve", "approved"), paid_minor=4000),
    priced(
        "corrected",
        4000,
        "paid",
        expected("corrected", 4000),
        Operator("replay", "corrected"),
        paid_minor=4000,
    ),
    Order(
        "attached",
        5000,
        "paid",
        [expected("attached", 5000), payment("atached", 5000), Attach("atached", "attached")],
    ),
    priced("approved-late", 0, None, paid_minor=4000),
    Order(
        "wrong-secret",
        0,
        None,
        [
            expected("wrong-secret", 5000),
            traffic.payment("wrong-secret", 5000, secret="whsec_rotated", at=AT),
        ],
    ),
]

ORDERS = [*_PAID, *_GIVEN_BACK, *_HELD]
