"""What a merchant must know about Stripe."""

from minorunit.providers.kit.guide import Guide

GUIDE = Guide(
    setup=(
        "In the Dashboard, open Webhooks and add a destination for the account's URL.",
        "Choose snapshot events, not thin ones.",
        "If you send one-off invoices, subscribe as for subscriptions. If you use the Charges API "
        "without intents, add the `charge.*` events.",
    ),
    secret="The endpoint's signing secret, which starts with `whsec_`.",
    reference="`client_reference_id`, else `order_id`, `reference` or `transaction_id` in "
    "`metadata`. An invoice without one takes its subscription's metadata, or else the reference "
    "of the subscription's first payment. An expected record may name the intent, session, "
    "payment link, invoice or subscription instead.",
    not_signed="Other headers. The signature may be `signature_tolerance_seconds` old on receipt.",
    notes=(
        "A session, its invoice, its intent and its charge are one payment, whichever of their "
        "events you subscribe to, and also if you change the endpoint's API version midway.",
        "From API version 2025-03-31 only `invoice_payment.paid` names both an invoice and its "
        "intent. Without that event an invoice's refunds and disputes cannot find it, and an "
        "intent that looks like a paid invoice is a `possible_duplicate`.",
        "Where Stripe adds tax, shipping or a discount, write the expected record with "
        '`basis = "subtotal"`. Only sessions and invoices have the subtotal. An invoice\'s has '
        "the discounts on single items taken off already.",
        "An invoice counts for what was paid through Stripe. Trials, a customer's credit balance "
        "and money marked as paid elsewhere are left out. A session or invoice that a coupon or "
        "credit pays in full still pays a record for its subtotal.",
        "Invoices that one intent pays together each go to their own order.",
        "Each capture of a payment is published for what it adds.",
        "A tip on a Terminal reader is reported beside the price. Only the intent shows it.",
        "A returned bank debit comes as a dispute. One closed as `warning_closed` is `won`.",
        "With Connect, transfers, application fees and a seller's copy of a destination charge "
        "are ignored. What is published does not name the connected account.",
    ),
    limits=(
        "A subscription that starts with a trial has no first payment to take a reference from. "
        "Put it in the subscription's metadata, or name the subscription in the expected record.",
        "Before API version 2025-03-31, releasing a hold also makes a refund. `charge.refunded` "
        "is corrected for it. A card's `refund.*` event with no balance transaction is ignored or "
        "dead-lettered, but one for the rest of a partial capture may pass for a real refund. On "
        "those versions, if you capture in part, subscribe to `charge.refunded` and to no other "
        "refund event.",
        "With Adaptive Pricing before that version, the intent and charge are in the payer's "
        "currency and become dead letters. The session counts.",
        "An invoice that several intents pay needs `allow_partial`.",
        "A hold that is raised is not published again. Its capture is.",
        "A subscription's session that names no invoice cannot be tied to its intent. With "
        '`unmatched = "publish"` it is only `pending`, and the invoice or intent counts.',
        "From 2025-03-31 nothing ties a failed invoice to its failed intent, so with both events "
        "on, one attempt gives two failures.",
        "A dispute closed as `prevented` is a dead letter, since it may have been blocked or "
        "refunded.",
    ),
)
