"""Why a callback is dead-lettered, and what to do about it."""

from enum import StrEnum


class Reason(StrEnum):
    UNKNOWN_ACCOUNT = "unknown_account"
    """The record names no configured account, or only a provider that has several."""
    TOO_LARGE = "too_large"
    """The body is over `limits.max_body_bytes`, is nested over 64 deep, or has too many items."""
    INVALID_SIGNATURE = "invalid_signature"
    """It passed under none of the account's secrets, or was signed too long before it came."""
    MALFORMED = "malformed"
    """It is not what this provider sends."""
    UNSUPPORTED = "unsupported"
    """It may move money in a way that this release cannot read."""
    UNKNOWN_CURRENCY = "unknown_currency"
    """The code is not in ISO 4217, or the callback has none and its payment is unknown."""
    INVALID_AMOUNT = "invalid_amount"
    """The amount is negative, not a number, or finer than its currency."""
    WRONG_MODE = "wrong_mode"
    """Test money came for a live account, or the reverse."""
    UNKNOWN_REFERENCE = "unknown_reference"
    """No expected record came within `matching.wait_seconds`. Or a refund or a lost dispute
    found no payment, or does not say which share of a divided one it comes from."""
    CURRENCY_MISMATCH = "currency_mismatch"
    """It was paid in another currency than expected."""
    AMOUNT_MISMATCH = "amount_mismatch"
    """The amount differs from what is owed by more than the tolerance."""
    OVERPAID = "overpaid"
    """A second payment came for a paid order, or parts add up to too much."""
    STALE_RATE = "stale_rate"
    """The `fx` quote was older than `matching.fx_max_age_seconds`."""
    REFUND_EXCEEDS_PAYMENT = "refund_exceeds_payment"
    """Refunds would come to more than was paid, or name a payment that their order has not had."""
    PAYMENT_DEAD_LETTERED = "payment_dead_lettered"
    """A refund's payment is itself a dead letter, which `blocked_by` names."""
    CONFLICTING_AMOUNT = "conflicting_amount"
    """A published movement came again with another amount or currency, or a callback ties ids
    that cannot be one payment. A tip or a tie that is only late makes a correction."""
    POSSIBLE_DUPLICATE = "possible_duplicate"
    """It looks like a payment that was published under another id, and nothing ties the two."""
    LOOKUP_FAILED = "lookup_failed"
    """The provider's API or the source of expected amounts gave no usable answer."""
    INVALID_EXPECTED = "invalid_expected"
    """A record on the expected topic is invalid."""
    INTERNAL_ERROR = "internal_error"
    """minorunit or a plug-in has a fault."""


HINTS = {
    Reason.UNKNOWN_ACCOUNT: "Add the account to the configuration and replay, or correct the "
    "gateway that names it.",
    Reason.TOO_LARGE: "If the callback is genuine, raise limits.max_body_bytes and replay. "
    "The limit on nesting is fixed.",
    Reason.INVALID_SIGNATURE: "Check the account's secrets, and that the gateway passes the body "
    "and headers on untouched; then replay. Discard it if it is a forgery.",
    Reason.MALFORMED: "Check that the callback was sent to the right account and that the gateway "
    "leaves it untouched. If it tells of a real payment, have the provider send it again.",
    Reason.UNSUPPORTED: "Look the payment up at the provider and book it by hand, or replay once "
    "a release supports it.",
    Reason.UNKNOWN_CURRENCY: "If the callback names no currency, replay it after its payment. "
    "Otherwise check the code at the provider.",
    Reason.INVALID_AMOUNT: "Check the amount at the provider. If it uses another unit for this "
    "currency, set the account's wire_exponents and replay.",
    Reason.WRONG_MODE: "Discard it, or correct the account's mode and replay.",
    Reason.UNKNOWN_REFERENCE: "If the reference is mistyped, or this is a refund or a dispute, "
    "attach it to its order. If the order is missing, supply its expected amount and replay. If "
    "it pays several orders, use `dlq split`. Approve only money that has no order.",
    Reason.CURRENCY_MISMATCH: "Correct the expected currency or add an fx quote to it, and replay; "
    "or approve it.",
    Reason.AMOUNT_MISMATCH: "If the expected amount is wrong, correct it and replay. If several "
    "payments together are the price, give the record allow_partial and replay. If this one pays "
    "several orders, use `dlq split`. To keep the money as it is, approve it. Or refund it at the "
    "provider, and this closes by itself.",
    Reason.OVERPAID: "Refund the extra payment at the provider, and this closes by itself. To keep "
    "the money, approve it.",
    Reason.STALE_RATE: "Supply a newer quote and replay, or approve it.",
    Reason.REFUND_EXCEEDS_PAYMENT: "Look for a payment that is missing or dead-lettered: this "
    "follows it by itself. If there is none, attach this to the order that it comes off, or "
    "approve it.",
    Reason.PAYMENT_DEAD_LETTERED: "Deal with the payment's dead letter. This one follows by itself "
    "if the payment is published, and closes if all of the payment is refunded.",
    Reason.CONFLICTING_AMOUNT: "Check the amount at the provider, book any difference by hand, "
    "and discard this.",
    Reason.POSSIBLE_DUPLICATE: "Look at the provider. If the two are one payment, discard this: "
    "that ties them at once, and its refunds and disputes follow. If not, approve it.",
    Reason.LOOKUP_FAILED: "Check the API's status and our credentials for it, then replay.",
    Reason.INVALID_EXPECTED: "Publish a corrected expected record, then discard this one.",
    Reason.INTERNAL_ERROR: "This is a fault in minorunit or a plug-in. Report it with the logged "
    "stack, and replay after the fix.",
}

_SECTIONS = {
    Reason.INVALID_SIGNATURE: "dead-letters.md#signatures-fail",
    Reason.UNKNOWN_REFERENCE: "dead-letters.md#a-payment-has-no-order",
    Reason.CURRENCY_MISMATCH: "dead-letters.md#the-amount-is-not-the-price",
    Reason.AMOUNT_MISMATCH: "dead-letters.md#the-amount-is-not-the-price",
    Reason.STALE_RATE: "dead-letters.md#the-amount-is-not-the-price",
    Reason.OVERPAID: "dead-letters.md#an-order-was-paid-twice",
    Reason.REFUND_EXCEEDS_PAYMENT: "dead-letters.md#a-refund-is-held",
    Reason.PAYMENT_DEAD_LETTERED: "dead-letters.md#a-refund-is-held",
    Reason.CONFLICTING_AMOUNT: "dead-letters.md#the-same-money-may-have-come-twice",
    Reason.POSSIBLE_DUPLICATE: "dead-letters.md#the-same-money-may-have-come-twice",
    Reason.LOOKUP_FAILED: "waits.md#a-source-or-an-api-is-failing",
    Reason.INVALID_EXPECTED: "dead-letters.md#an-expected-record-is-invalid",
    Reason.INTERNAL_ERROR: "workers.md#an-internal-error",
}
RUNBOOKS = {
    each: f"docs/runbooks/{_SECTIONS.get(each, 'dead-letters.md#a-callback-cannot-be-read')}"
    for each in Reason
}


def hint_for(reason: Reason, own_words: str | None = None) -> str:
    return f"{own_words or HINTS[reason]} See {RUNBOOKS[reason]}"


# Only a comparison can be overruled. Each of these comes after verification has passed.
APPROVABLE = frozenset(
    {
        Reason.UNKNOWN_REFERENCE,
        Reason.CURRENCY_MISMATCH,
        Reason.AMOUNT_MISMATCH,
        Reason.OVERPAID,
        Reason.STALE_RATE,
        Reason.REFUND_EXCEEDS_PAYMENT,
        Reason.POSSIBLE_DUPLICATE,
    }
)


class Refusal(Exception):
    """Input that becomes a dead letter. The message names the cause and holds no secret."""

    reference: str | None = None
    payment_id: str | None = None
    """These two are kept where only the mode, amount or currency is at fault."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
