"""Comparing a payment or a payout with what its order is owed."""

from datetime import datetime

from msgspec.structs import replace

from minorunit.contracts.reasons import Reason
from minorunit.contracts.times import to_ms
from minorunit.money import Money
from minorunit.money.fx import share
from minorunit.rules.admission import shares
from minorunit.rules.admission.cover import Debt, debt_of, price_in
from minorunit.rules.admission.rulings import (
    IGNORED,
    UNCHECKED,
    Admit,
    Refuse,
    Request,
    Ruling,
    Wait,
    mismatch,
    unmatched,
)
from minorunit.rules.facts.kinds import Capture, Claim, Note, State
from minorunit.rules.position import captures
from minorunit.rules.stored import MICROS, Balance, Terms, Waiver, Worth

_MOST_COMBINED = 10


def check(request: Request, amount: Money) -> Ruling:
    """`amount` is what it adds. For an authorization, all of it."""
    terms, fact, policy = request.terms, request.fact, request.book.policy
    subtotal = _subtotal(request, amount)
    is_trial = not amount.minor and not (subtotal and subtotal.minor)
    if is_trial and (terms is None or terms.minor):
        return IGNORED
    if terms is None:
        return _without_terms(request, amount)
    if terms.is_subtotal and subtotal is None and request.notice.attempt.may_wait:
        return Wait("callback", "the one that has the subtotal")

    compared = (subtotal or amount) if terms.is_subtotal else amount
    ruling = _compare(compared, _debt(request, terms), request)
    if isinstance(fact, Note):
        # Its own capture may have been counted already.
        alone = _compare(compared, Debt(terms, Balance(), None, policy), request)
        ruling = ruling if isinstance(ruling, Admit) and isinstance(alone, Refuse) else alone
    return _if_fresh(ruling, request) if isinstance(ruling, Admit) else ruling


def _debt(request: Request, terms: Terms) -> Debt:
    """A claim's own money is not yet the order's, so its share does not count."""
    share_ = None if isinstance(request.fact, Claim) else shares.find(request)
    if request.ledger.is_payout and not terms.recurring:
        return Debt(terms, request.side.payouts or Balance(), None, request.book.policy)
    return debt_of(terms, request.side, share_, request.book.policy)


def _compare(amount: Money, debt: Debt, request: Request) -> Admit | Refuse:
    """The table "Payments and payouts" of docs/rules.md, row by row."""
    terms, policy = debt.terms, request.book.policy
    price, fx = price_in(terms, amount.currency, policy)
    if price.currency != amount.currency:
        return _in_another_currency(amount, price, debt)

    left_minor = debt.in_minor_of(price, debt.left_micros)
    # What was waived need not be paid, but may be.
    waived_micros = 0 if amount.minor == left_minor else debt.waived_micros
    owed_micros = debt.left_micros - waived_micros
    difference_minor = amount.minor - debt.in_minor_of(price, owed_micros)
    tolerance_minor = 0 if debt.is_paid else policy.tolerance_minor.get(amount.currency, 0)
    closes = abs(difference_minor) <= tolerance_minor

    worth_micros = amount.minor * MICROS
    if fx:
        at_quote_micros = worth_micros * terms.minor // max(price.minor, 1)
        worth_micros = max(owed_micros, 0) if closes else at_quote_micros
    short_micros = max(debt.left_micros - worth_micros, 0)
    worth = Worth(terms.currency, worth_micros, amount.minor) if fx and amount.minor else None
    waiver = _waiver(min(debt.waived_micros, short_micros), terms)
    admit = Admit("approved", price, difference_minor, fx, worth, waiver)

    if closes:
        return replace(admit, result="within_tolerance" if difference_minor else "matched")
    is_short = difference_minor < 0 and not debt.is_paid
    if is_short and terms.allow_partial:
        return replace(admit, result="partial")
    if is_short and not _is_made_up(request, Money(-difference_minor, amount.currency)):
        admit = replace(admit, waiver=_waiver(short_micros, terms))
    refusal = _wrong_amount(amount, price, left_minor, debt, is_over=difference_minor > 0)
    refusal.if_approved = admit
    return refusal


def _wrong_amount(
    amount: Money, price: Money, left_minor: int, debt: Debt, is_over: bool
) -> Refuse:
    terms = debt.terms
    is_extra = debt.is_paid or (is_over and bool(debt.paid_micros or terms.allow_partial))
    reason = Reason.OVERPAID if is_extra and not terms.recurring else Reason.AMOUNT_MISMATCH
    paid = Money(price.minor - left_minor, price.currency)
    if debt.is_paid:
        return Refuse(reason, f"received {amount}, but {paid} was paid already", price)
    if debt.paid_micros:
        return Refuse(reason, f"received {amount} on top of {paid}, expected {price} in all", price)
    refusal = mismatch(reason, amount, price)
    if not amount.minor:
        refusal.hint = (
            'A coupon or credit paid for all of it. Give the record basis = "subtotal" and '
            "replay, or approve it."
        )
    return refusal


def _in_another_currency(amount: Money, price: Money, debt: Debt) -> Refuse:
    terms = debt.terms
    if debt.is_paid and not terms.recurring:
        reason, message = Reason.OVERPAID, f"received {amount}, but {price} was paid already"
    else:
        reason, message = Reason.CURRENCY_MISMATCH, f"received {amount}, expected {price}"
    # With allow_partial, nobody can say how large a part of the price it is.
    micros = 0 if terms.allow_partial else max(debt.left_micros, 0)
    if amount.minor:
        admit = Admit("approved", price, worth=Worth(terms.currency, micros, amount.minor))
    else:
        admit = Admit("approved", price, waiver=_waiver(micros, terms))
    return Refuse(reason, message, price, if_approved=admit)


def _waiver(micros: int, terms: Terms) -> Waiver | None:
    return Waiver(micros, terms.minor, terms.currency) if micros else None


def _is_made_up(request: Request, short: Money) -> bool:
    """Whether other payments that came for the order, and are not admitted, are just the rest."""
    book, own = request.book, request.fact
    if request.notice.attempt.approval is None or (request.terms and request.terms.recurring):
        return False
    sums_minor = {0}
    for key in dict.fromkeys(map(book.root, request.order.pending_keys[-_MOST_COMBINED:])):
        if book.payment(key).facts and book.payment(key).is_test == request.ledger.payment.is_test:
            others = book.ledger(key).captures_in(State.HELD, State.WAITING)
            others = [e for e in others if not e.bill or e.reference in (None, request.reference)]
            amounts = {e.letter_id: e.amount for e in others if e.letter_id != own.letter_id}
            for each in filter(None, list(amounts.values())[:_MOST_COMBINED]):
                if each.currency == short.currency:
                    sums_minor |= {e + each.minor for e in sums_minor if e < short.minor}
    tolerance_minor = book.policy.tolerance_minor.get(short.currency, 0)
    return any(each and abs(each - short.minor) <= tolerance_minor for each in sums_minor)


def _subtotal(request: Request, amount: Money) -> Money | None:
    """From any callback of the payment. Part of a total has its share of it."""
    fact, ledger = request.fact, request.ledger
    told = [each for each in ledger.captures if each.currency == amount.currency]
    if isinstance(fact, Capture) and fact.bill and ledger.is_divided:
        told = [each for each in told if each.bill == fact.bill]
    if isinstance(fact, Note) and (own := request.notice.movement.subtotal):
        return own
    found = captures.subtotal(told, ())
    if found is None:
        return None
    if not found.of_minor:
        return Money(found.minor, amount.currency)
    return share(Money(found.minor, amount.currency), amount.minor, found.of_minor)


def _if_fresh(admit: Admit, request: Request) -> Admit | Refuse:
    limit_seconds = request.book.policy.fx_max_age_seconds
    if admit.fx is None or limit_seconds is None:
        return admit
    captured_at = admit.fx["captured_at"]
    age_ms = request.notice.received_at_ms - to_ms(datetime.fromisoformat(captured_at))
    if age_ms <= limit_seconds * 1000:
        return admit
    message = (
        f"the quote of {captured_at} was {age_ms // 1000} s old when the callback arrived; "
        f"the limit is {limit_seconds:.0f} s"
    )
    approved = replace(admit, result="approved")
    return Refuse(Reason.STALE_RATE, message, admit.expected, if_approved=approved)


def _without_terms(request: Request, amount: Money) -> Ruling:
    attempt = request.notice.attempt
    if request.ledger.is_payout:
        can_lag = request.book.policy.expected_can_lag
        return Wait("catch_up") if attempt.may_wait and can_lag else UNCHECKED
    if attempt.may_wait:
        return Wait("expected")
    kept = [Money(e.net_minor, each) for each, e in request.side.totals.items() if e.net_minor > 0]
    is_first_capture = isinstance(request.fact, Capture) and not request.ledger.paid_in
    if attempt.approval and kept and is_first_capture and amount.minor:
        # Whoever approves a payment for an unknown order must see that it has one already.
        message = f"received {amount}, but {kept[0]} was paid already"
        return Refuse(Reason.OVERPAID, message, if_approved=Admit("approved"))
    return unmatched(request)
