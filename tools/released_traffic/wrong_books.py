"""Orders of which a release published a wrong sum, or left a wrong status as its last word."""

from tests.support.traffic import expected
from tools.released_traffic import bodies
from tools.released_traffic.right_books import OPEN, priced, usd
from tools.released_traffic.steps import Order, Withdraw
from tools.released_traffic.stories import Operator, dispute, payment, quote, refund, square

_FREE = bodies.session(
    "free", 0, {"payment_status": "no_payment_required", "amount_subtotal": 5000}
)
_TIPPED = square("payment", 5000, id="sq_late_tip", reference_id="late-tip", tip_money=usd(1000))
_REVERSAL = bodies.paypal_refund("reversed-then-won", 1, "100.00", "REVERSED")
_SECOND_CHARGEBACK = bodies.paddle_adjustment("reopened", "chargeback", 5000, day=20)

PRICE_CHANGED = [
    priced(
        "lowered",
        4000,
        "paid",
        refund("pi_lowered", "re_lowered", 1000),
        expected("lowered", 4000),
    ),
    Order(
        "waived",
        8000,
        "paid",
        [
            expected("waived", 10000, allow_partial=True),
            payment("waived", 8000),
            expected("waived", 8000, allow_partial=True),
        ],
    ),
    priced("raised", 5000, "part_paid", expected("raised", 6000)),
    Order(
        "recorded-late",
        5000,
        "paid",
        [payment("recorded-late", 5000, **OPEN), expected("recorded-late", 5000)],
    ),
    priced(
        "cancelled",
        0,
        "refunded",
        Withdraw("cancelled"),
        refund("pi_cancelled", "re_cancelled", 5000),
    ),
]

QUOTE_ROUNDED = Order(
    "quote-rounded",
    9215,
    "paid",
    [
        expected("quote-rounded", 10000, fx=quote("0.9215")),
        payment("quote-rounded", 10000, "eur"),
        Operator("approve", "quote-rounded"),
        bodies.refund("quote-rounded", 785, "eur"),
    ],
)
_SUBTOTAL_ROUNDED = Order(
    "subtotal-rounded",
    3246,
    "paid",
    [
        expected("subtotal-rounded", 4998, basis="subtotal"),
        bodies.session(
            "subtotal-rounded", 5410, {"payment_intent": "pi_rounded", "amount_subtotal": 4998}
        ),
        expected("subtotal-rounded", 2999, basis="subtotal"),
        bodies.refund("rounded", 2164),
    ],
)

LATE_TIP_STEPS = [
    expected("late-tip", 5000),
    square("payment", 5000, id="sq_late_tip", reference_id="late-tip"),
    _TIPPED,
]

_TIED_LATE = [
    Order(
        "deposit-twice",
        5000,
        "part_paid",
        [
            expected("deposit-twice", 10000, allow_partial=True),
            bodies.intent("deposit", 5000, "deposit-twice"),
            bodies.invoice("deposit", 5000, "deposit-twice"),
            bodies.tie("deposit", 5000),
        ],
    ),
    Order(
        "only-payment-returned",
        0,
        "refunded",
        [
            expected("only-payment-returned", 5000),
            bodies.invoice("only", 5000, "only-payment-returned"),
            bodies.intent("only", 5000, "only-payment-returned"),
            bodies.refund("only", 5000),
            bodies.tie("only", 5000),
        ],
    ),
    Order(
        "returned-before-invoice",
        0,
        "refunded",
        [
            expected("returned-before-invoice", 900, recurring=True),
            bodies.intent("before", 900),
            bodies.refund("before", 900),
            bodies.invoice("before", 900, "returned-before-invoice"),
            bodies.tie("before", 900),
        ],
    ),
    Order(
        "refund-tied-late",
        0,
        "refunded",
        [
            expected("refund-tied-late", 5000),
            bodies.invoice("refund_tied", 5000, "refund-tied-late", **OPEN),
            bodies.refund("refund_tied", 5000, **OPEN),
            bodies.tie("refund_tied", 5000, **OPEN),
        ],
        unnamed_ids=["pi_refund_tied"],
    ),
    Order(
        "loss-untied",
        0,
        "refunded",
        [
            expected("loss-untied", 5000),
            bodies.invoice("loss_untied", 5000, "loss-untied"),
            dispute("pi_loss_untied", 5000, "lost"),
        ],
        unnamed_ids=["pi_loss_untied"],
        needs=[bodies.tie("loss_untied", 5000)],
    ),
]

_DISPUTED = [
    priced(
        "returned-and-lost",
        0,
        "refunded",
        payment("returned-and-lost", 5000, intent="pi_lost_extra"),
        bodies.refund("lost_extra", 5000),
        dispute("pi_lost_extra", 5000, "lost"),
        unnamed_ids=["pi_lost_extra"],
    ),
    Order(
        "reversed-then-won",
        10000,
        "paid",
        [
            expected("reversed-then-won", 10000),
            bodies.paypal_capture("reversed-then-won", "100.00"),
            _REVERSAL,
            bodies.paypal_outcome("reversed-then-won", "100.00", "SELLER"),
        ],
        needs=[_REVERSAL],
    ),
    Order(
        "settled-in-parts",
        6000,
        "part_refunded",
        [
            expected("settled-in-parts", 10000),
            bodies.paypal_capture("settled-in-parts", "100.00"),
            bodies.paypal_refund("settled-in-parts", 1, "30.00"),
            bodies.paypal_refund("settled-in-parts", 2, "10.00"),
            bodies.paypal_outcome("settled-in-parts", "40.00", "BUYER"),
        ],
    ),
    Order(
        "reopened",
        0,
        "refunded",
        [
            expected("reopened", 5000),
            bodies.paddle_sale("reopened", 5000),
            bodies.paddle_adjustment("reopened", "chargeback", 5000, day=5),
            bodies.paddle_adjustment("reopened", "chargeback_reverse", 5000, day=10),
            _SECOND_CHARGEBACK,
        ],
        needs=[_SECOND_CHARGEBACK],
    ),
]

OF_0_2_0 = [
    *PRICE_CHANGED,
    QUOTE_ROUNDED,
    _SUBTOTAL_ROUNDED,
    Order("free", 0, "paid", [expected("free", 5000, basis="subtotal"), _FREE], needs=[_FREE]),
    Order("late-tip", 6000, "paid", LATE_TIP_STEPS),
    *_TIED_LATE,
    *_DISPUTED,
]

# 0.1.0 took the late tip for a duplicate, and kept nothing of it.
OF_0_1_0 = [*PRICE_CHANGED, Order("late-tip", 6000, "paid", LATE_TIP_STEPS, needs=[_TIPPED])]
