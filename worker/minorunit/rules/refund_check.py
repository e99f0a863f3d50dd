"""Holding a refund to what was captured, and behind its payment."""

from minorunit.contracts.reasons import Reason
from minorunit.money import Money
from minorunit.rules.amount_check import expected_of_kind, mismatch, target_amount, unmatched
from minorunit.rules.claim import Claim, Passed, Policy, Refused, Waits
from minorunit.rules.state import CAPTURED, REFUNDED, Book, Ledger, currency_with, total_minor


def check_refund(
    claim: Claim, amount: Money, book: Book, policy: Policy
) -> Passed | Refused | Waits:
    payment, order = book.payment(claim.payment_key), book.order(claim.reference)
    if not _payment_was_published(claim, book):
        if blocked := behind_dead_letter(claim, book):
            return blocked
        payment_waits = any(1 in each.get("waiters", {}).values() for each in (payment, order))
        if claim.may_wait or (payment_waits and claim.may_outwait_payment):
            return Waits("payment")
        if not _ever_paid(order):
            return _held_to_expected(claim, amount, book, policy)

    # Its own payment limits it, and so does the whole order.
    ledgers: list[Ledger] = [each for each in (payment, order) if _ever_paid(each)]
    for ledger in ledgers:
        if refused := _beyond_captured(amount, ledger):
            if refused.reason is Reason.CURRENCY_MISMATCH:
                return refused
            if blocked := behind_dead_letter(claim, book):
                return blocked
            return Waits("payment") if claim.may_wait and _awaits_parts(claim, book) else refused
    return Passed("matched")


def behind_dead_letter(claim: Claim, book: Book) -> Refused | None:
    dead_letter_id = book.payment(claim.payment_key).get("refused")
    if dead_letter_id is None and claim.movement.payment_id is None:
        dead_letter_id = book.order(claim.reference).get("refused", {}).get(claim.account.name)
    if dead_letter_id is None:
        return None
    message = f"its payment was not published: see dead letter {dead_letter_id}"
    return Refused(Reason.PAYMENT_DEAD_LETTERED, message, blocked_by=dead_letter_id)


def _payment_was_published(claim: Claim, book: Book) -> bool:
    if claim.movement.payment_id is None:
        return claim.account.name in book.order(claim.reference).get("paid_through", ())
    return _ever_paid(book.payment(claim.payment_key))


def _ever_paid(ledger: Ledger) -> bool:
    """True also once the capture is reversed: the expected amount is then no stand-in for it."""
    return ledger.get("paid", False)


def _awaits_parts(claim: Claim, book: Book) -> bool:
    order = book.order(claim.reference)
    expected = expected_of_kind(order, "payment")
    if not expected or not expected.get("allow_partial"):
        return False
    return bool(total_minor(order, expected["currency"], CAPTURED) < expected["amount_minor"])


def _beyond_captured(amount: Money, ledger: Ledger) -> Refused | None:
    captured_minor = total_minor(ledger, amount.currency, CAPTURED)
    paid_in = currency_with(ledger, CAPTURED)
    if paid_in and not captured_minor:
        captured = Money(total_minor(ledger, paid_in, CAPTURED), paid_in)
        message = f"a refund of {amount} came for a payment of {captured}"
        return Refused(Reason.CURRENCY_MISMATCH, message, captured)
    return _beyond(amount, Money(captured_minor, amount.currency), ledger, "captured")


def _held_to_expected(claim: Claim, amount: Money, book: Book, policy: Policy) -> Passed | Refused:
    order = book.order(claim.reference)
    expected = expected_of_kind(order, "payment")
    if expected is None:
        return unmatched(claim)
    target, _ = target_amount(expected, amount.currency, policy)
    if target.currency != amount.currency:
        message = f"a refund of {amount} came for an order of {target}"
        return Refused(Reason.CURRENCY_MISMATCH, message, target)
    return _beyond(amount, target, order, "expected") or Passed("matched")


def _beyond(amount: Money, limit: Money, ledger: Ledger, what: str) -> Refused | None:
    refunded = Money(total_minor(ledger, amount.currency, REFUNDED), amount.currency)
    if refunded.minor + amount.minor <= limit.minor:
        return None
    if not refunded.minor:
        return mismatch(Reason.REFUND_EXCEEDS_PAYMENT, amount, limit, f"but the {what} amount is")
    message = f"a refund of {amount} on top of {refunded} exceeds the {limit} {what}"
    left = Money(max(limit.minor - refunded.minor, 0), amount.currency)
    return Refused(Reason.REFUND_EXCEEDS_PAYMENT, message, left)
