"""The decision on one movement.

1. Find its reference.
2. Skip it if it was accepted before.
3. Work out how it would change the totals.
4. Check that change against the expected amount, or a refund against its payment.
5. Only then write it into the book, so that a refusal never makes a later callback a duplicate.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from minorunit.contracts.reasons import APPROVABLE, Reason
from minorunit.money import MAX_MINOR, Money, MoneyError
from minorunit.rules import posting, references, refund_log
from minorunit.rules.amount_check import check_amount
from minorunit.rules.claim import (
    Approved,
    Claim,
    Passed,
    Policy,
    Published,
    Refused,
    Skipped,
    Verdict,
    Waits,
)
from minorunit.rules.refund_check import behind_dead_letter, check_refund
from minorunit.rules.state import (
    CAPTURED,
    REFUNDED,
    TOTAL_OF_KIND,
    Book,
    Ledger,
    PaymentState,
    RefundLog,
    currency_with,
    total_minor,
)

DUPLICATE = Skipped("duplicate")
_ALREADY_REVERSED = Skipped("ignored")
_NO_TOTALS = (0, 0, 0)


@dataclass(slots=True)
class _Effect:
    """What accepting a claim would do."""

    change: Money | None = None
    refunds: RefundLog | None = None


def judge(claim: Claim, book: Book, policy: Policy, unavailable: Mapping[str, str]) -> Verdict:
    """`unavailable` has the references and ids for which a source could not answer, and why."""
    movement = claim.movement
    claim.reference = references.resolve(claim, book)
    lacks_currency = movement.amount is None and movement.bare_amount is not None
    if lacks_currency and (unpriced := _take_currency_from_payment(claim, book, policy)):
        return unpriced

    own = book.payment(claim.movement_key)
    if "seen" in own and (repeat := _as_repeat(claim, own)):
        return repeat

    effect = _effect(claim, book)
    if movement.status == "succeeded" and effect.change is None:
        _remember(claim, book, effect)
        return DUPLICATE

    check = _check(claim, effect, book, policy, unavailable)
    if not isinstance(check, Passed):
        return check
    return _publish(claim, effect, check, book)


def _take_currency_from_payment(claim: Claim, book: Book, policy: Policy) -> Refused | Waits | None:
    movement = claim.movement
    ledger: Ledger = book.payment(claim.payment_key)
    if movement.payment_id is None:
        ledger = book.order(claim.reference)
    currency = currency_with(ledger, CAPTURED)
    if currency is None:
        if movement.status in ("failed", "canceled"):
            return None
        if blocked := behind_dead_letter(claim, book):
            return blocked
        if claim.may_wait and policy.checks_amounts:
            return Waits("payment")
        message = f"the {movement.kind} names no currency, and its payment has not been seen"
        return Refused(Reason.UNKNOWN_CURRENCY, message)
    try:
        amount = claim.account.wire.from_wire(movement.bare_amount, currency)
    except MoneyError as error:
        return Refused(Reason.INVALID_AMOUNT, str(error))
    if not amount.minor:
        return Refused(Reason.INVALID_AMOUNT, f"the {movement.kind}'s amount is zero")
    movement.amount = amount
    return None


def _as_repeat(claim: Claim, own: PaymentState) -> Skipped | Refused | None:
    movement = claim.movement
    if claim.type not in own["seen"]:
        return _ALREADY_REVERSED if movement.status == "succeeded" and "reversed" in own else None
    if movement.reverses and "reversed" not in own:
        return None
    counted = own["seen"][claim.type]
    if movement.status == "succeeded" and counted and movement.amount:
        before = Money(*counted)
        if before != movement.amount:
            message = f"received {movement.amount}, but this {movement.kind} was told as {before}"
            return Refused(Reason.CONFLICTING_AMOUNT, message, before)
    return DUPLICATE


def _effect(claim: Claim, book: Book) -> _Effect:
    movement = claim.movement
    if movement.status != "succeeded" and not _reverses(claim):
        return _Effect()
    if movement.status == "succeeded" and movement.kind != "refund":
        return _Effect(movement.amount)

    counted = book.payment(claim.movement_key).get("seen", {}).get(f"{movement.kind}.succeeded")
    if "reversed" in book.payment(claim.movement_key):
        return _Effect()
    if movement.kind != "refund":
        return _Effect(-Money(*counted) if counted else None)

    amount = Money(*counted) if counted else movement.amount or movement.refunded_total
    if amount is None:
        return _Effect()
    before = book.payment(claim.payment_key).get("refunds", {})
    told = refund_log.with_success if movement.status == "succeeded" else refund_log.with_failure
    after = told(before, claim.movement_id, amount.minor)
    published_minor = total_minor(book.payment(claim.payment_key), amount.currency, REFUNDED)
    change_minor = refund_log.refunded_minor(after) - published_minor
    # A success only raises the total, and a failure takes back no more than its own amount.
    if movement.status == "succeeded":
        change_minor = max(change_minor, 0)
    else:
        change_minor = max(min(change_minor, 0), -amount.minor)
    return _Effect(Money(change_minor, amount.currency) if change_minor else None, after)


def _reverses(claim: Claim) -> bool:
    return claim.movement.reverses and claim.movement.status in ("failed", "canceled")


def _check(
    claim: Claim, effect: _Effect, book: Book, policy: Policy, unavailable: Mapping[str, str]
) -> Passed | Refused | Waits:
    movement = claim.movement
    is_authorization = movement.status == "authorized" and movement.kind == "payment"
    if movement.status != "succeeded" and not is_authorization:
        return Passed("unchecked")
    amount = effect.change or movement.amount
    assert amount is not None and amount.minor > 0
    order = book.order(claim.reference)
    if "totals" in order and _overflows(amount, order, movement.kind):
        return Refused(Reason.INVALID_AMOUNT, f"{amount} takes the total beyond {MAX_MINOR}")
    if not policy.checks_amounts:
        return Passed("unchecked")
    if unavailable and (outage := _outage(claim, book, unavailable)):
        return outage

    if claim.approved:
        claim.may_wait = False
    if movement.kind == "refund":
        check = check_refund(claim, amount, book, policy)
    else:
        check = check_amount(claim, amount, order, policy)
    if claim.approved and isinstance(check, Refused) and _is_what_was_approved(claim, check):
        expected, difference_minor = check.expected, None
        if expected and expected.currency == amount.currency:
            is_on_top = check.reason is Reason.OVERPAID
            paid_minor = total_minor(order, amount.currency, TOTAL_OF_KIND[movement.kind])
            difference_minor = amount.minor + (paid_minor if is_on_top else 0) - expected.minor
        return Passed("approved", expected, difference_minor)
    return check


def _is_what_was_approved(claim: Claim, refused: Refused) -> bool:
    """Approving an underpayment must not let a second payment by, should one come meanwhile."""
    seen = Approved(refused.reason, received_amount(claim), refused.expected)
    return refused.reason in APPROVABLE and claim.approved == seen


def received_amount(claim: Claim) -> Money | None:
    """The amount that a dead letter shows, and that an approval is bound to."""
    return claim.movement.amount or claim.movement.refunded_total


def _overflows(amount: Money, ledger: Ledger, kind: str) -> bool:
    return total_minor(ledger, amount.currency, TOTAL_OF_KIND[kind]) + amount.minor > MAX_MINOR


def _outage(claim: Claim, book: Book, unavailable: Mapping[str, str]) -> Waits | None:
    if claim.movement.kind == "refund" and book.payment(claim.payment_key).get("paid"):
        return None
    asked = references.candidates(claim, book)
    if "expected" not in book.order(claim.reference):
        asked += references.provider_ids(claim)
    why = next((unavailable[each] for each in asked if each in unavailable), None)
    return None if why is None else Waits("outage", why)


def _remember(claim: Claim, book: Book, effect: _Effect) -> None:
    movement = claim.movement
    posting.mark_seen(book, claim.movement_key, claim.type, movement.amount, claim.payment_key)
    if _reverses(claim):
        book.edit_payment(claim.movement_key)["reversed"] = True
    if effect.refunds is not None:
        book.edit_payment(claim.payment_key)["refunds"] = effect.refunds


def _publish(claim: Claim, effect: _Effect, check: Passed, book: Book) -> Published | Skipped:
    movement, change, reference = claim.movement, effect.change, claim.reference
    is_reversal = change is not None and change.minor < 0
    # A plain failure may have been published before the success that this one takes back.
    told_before = claim.type in book.payment(claim.movement_key).get("seen", ())
    _remember(claim, book, effect)
    if told_before and not is_reversal:
        return DUPLICATE
    if change:
        account = claim.account.name
        posting.move_money(book, claim.payment_key, reference, account, movement.kind, change)

    ledger: Ledger = (
        book.edit_order(reference) if reference else book.edit_payment(claim.payment_key)
    )
    sequence = ledger.get("sequence", 0) + 1
    posting.note_event(ledger, sequence, claim.received_at_ms)
    amount = (-change if is_reversal else change) if change else movement.amount
    totals = _totals_to_report(ledger, amount)
    movement_id = claim.movement_id
    if effect.refunds and not is_reversal and change and movement.amount not in (None, change):
        movement_id = refund_log.remainder_id(movement_id, effect.refunds)
    return Published(
        claim.event_id(".reversal" if told_before else ""),
        movement_id,
        amount,
        check,
        is_reversal,
        totals[CAPTURED],
        totals[REFUNDED],
        sequence,
    )


def _totals_to_report(ledger: Ledger, amount: Money | None) -> list[int] | tuple[int, ...]:
    totals = ledger.get("totals")
    if not totals:
        return _NO_TOTALS
    if len(totals) > 1 and amount and any(totals.get(amount.currency, ())):
        return totals[amount.currency]
    return next(filter(any, totals.values()), _NO_TOTALS)
