"""Comparing a payment or a payout with its expected amount."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from minorunit.contracts.common import amount_json
from minorunit.contracts.reasons import Reason
from minorunit.contracts.times import to_ms
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.money.fx import convert
from minorunit.money.unit_error import unit_error
from minorunit.rules.claim import Claim, Passed, Policy, Refused, Waits
from minorunit.rules.state import TOTAL_OF_KIND, OrderState, currency_with, total_minor


def check_amount(
    claim: Claim, amount: Money, order: OrderState, policy: Policy
) -> Passed | Refused | Waits:
    expected = expected_of_kind(order, claim.movement.kind)
    if expected is None:
        return _without_expected(claim, policy)
    target, fx = target_amount(expected, amount.currency, policy)
    if target.currency != amount.currency:
        message = f"received {amount}, expected {target}"
        return Refused(Reason.CURRENCY_MISMATCH, message, target)

    # An authorization is compared alone: its own capture may have been counted already.
    which = TOTAL_OF_KIND[claim.movement.kind]
    paid_in = currency_with(order, which) if claim.movement.status == "succeeded" else None
    paid_minor = total_minor(order, paid_in, which) if paid_in else 0
    in_parts = expected.get("allow_partial", False)
    if paid_in and not in_parts:
        message = f"received {amount}, but {Money(paid_minor, paid_in)} was paid already"
        return Refused(Reason.OVERPAID, message, target)
    if paid_in and paid_in != amount.currency:
        message = f"received {amount}, but the earlier parts were paid in {paid_in}"
        return Refused(Reason.CURRENCY_MISMATCH, message, target)
    if fx and (stale := _staleness(fx["captured_at"], claim.received_at_ms, policy)):
        return Refused(Reason.STALE_RATE, stale, target)

    difference_minor = paid_minor + amount.minor - target.minor
    if difference_minor == 0:
        return Passed("matched", target, 0, fx)
    is_complete = bool(paid_in) and paid_minor >= target.minor
    if abs(difference_minor) <= policy.tolerance_minor.get(amount.currency, 0) and not is_complete:
        return Passed("within_tolerance", target, difference_minor, fx)
    if in_parts and difference_minor < 0:
        return Passed("partial", target, difference_minor, fx)
    if paid_in:
        paid = Money(paid_minor, paid_in)
        message = f"received {amount} on top of {paid}, expected {target} in all"
        return Refused(Reason.OVERPAID, message, target)
    return mismatch(Reason.OVERPAID if in_parts else Reason.AMOUNT_MISMATCH, amount, target)


def expected_of_kind(order: OrderState, kind: str) -> dict[str, Any] | None:
    expected = order.get("expected")
    return expected if expected and expected.get("kind", "payment") == kind else None


def target_amount(
    expected: dict[str, Any], paid_currency: str, policy: Policy
) -> tuple[Money, dict[str, Any] | None]:
    """The expected amount, converted if it has a quote for this currency, and the event's `fx`."""
    original = Money(expected["amount_minor"], expected["currency"])
    quote = expected.get("fx")
    if quote is None or quote["currency"] != paid_currency:
        return original, None
    conversion = convert(original, Decimal(quote["rate"]), paid_currency, policy.fx_rounding)
    return conversion.amount, {
        "original": amount_json(original),
        "rate": quote["rate"],
        "source": quote["source"],
        "captured_at": quote["captured_at"],
        "rounding": policy.fx_rounding,
        "remainder_minor": f"{conversion.remainder_minor:f}",
    }


def mismatch(reason: Reason, received: Money, expected: Money, words: str = "expected") -> Refused:
    factor = unit_error(received, expected)
    if factor:
        gap = f"{factor}, probably a unit error"
    else:
        gap = f"{abs(received - expected)} too {'much' if received > expected else 'little'}"
    message = f"received {received}, {words} {expected}: {gap}"
    return Refused(reason, message, expected, unit_error=factor is not None)


def unmatched(claim: Claim) -> Passed | Refused:
    """The wait is over, and there is still nothing to compare with."""
    if claim.account.unmatched == "publish":
        return Passed("unchecked")
    movement = claim.movement
    if claim.reference:
        message = f"no expected payment has the reference {shown(claim.reference)}"
    else:
        provider_id = shown(movement.payment_id or movement.movement_id)
        message = f"the {movement.kind} has no reference, and none is known for {provider_id}"
    return Refused(Reason.UNKNOWN_REFERENCE, message)


def _without_expected(claim: Claim, policy: Policy) -> Passed | Refused | Waits:
    if claim.movement.kind == "payout":
        lagging = claim.may_wait and policy.expected_can_lag
        return Waits("catch_up") if lagging else Passed("unchecked")
    return Waits("expected") if claim.may_wait else unmatched(claim)


def _staleness(captured_at: str, received_at_ms: int, policy: Policy) -> str | None:
    limit_seconds = policy.fx_max_age_seconds
    age_ms = received_at_ms - to_ms(datetime.fromisoformat(captured_at))
    if limit_seconds is None or age_ms <= limit_seconds * 1000:
        return None
    return (
        f"the quote of {captured_at} was {age_ms // 1000} s old when the callback arrived; "
        f"the limit is {limit_seconds:.0f} s"
    )
