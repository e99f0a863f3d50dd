"""Holding a refund or a lost dispute to its payment, and behind that payment."""

from minorunit.contracts.reasons import Reason
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.rules.admission import whose
from minorunit.rules.admission.awaited import outstanding
from minorunit.rules.admission.cover import price_in
from minorunit.rules.admission.rulings import (
    UNCHECKED,
    Admit,
    Refuse,
    Request,
    Ruling,
    Wait,
    mismatch,
    unmatched,
)
from minorunit.rules.facts.kinds import DisputeStep, State
from minorunit.rules.identity import unnamed
from minorunit.rules.identity.keys import account_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import NOTHING, Position

_ATTACH_OR_APPROVE = (
    "Find the payment at the provider, and attach this to its order. Approve it only if that "
    "payment has no order here."
)


def check_refund(request: Request, amount: Money) -> Ruling:
    ledger = request.ledger
    if unclear := whose.check(request, amount):
        return unclear
    blocker = None if whose.is_of_published_share(request) else _held_letter(ledger)
    if blocker and (not ledger.paid_in or _fits_held_money(request, amount)):
        return _behind(blocker, ledger)

    if ledger.paid_in:
        # A win may have undone it already, or a loss told of it.
        is_counted = ledger.admitted.steps and not ledger.admitted.change_by(request.fact).net_minor
        ruling = Admit("matched") if is_counted else _within(amount, ledger.admitted.position())
    elif _comes_off_order(request):
        ruling = _within(amount, request.side.totals)
    else:
        return _without_payment(request, amount)
    if isinstance(ruling, Admit) or ruling.reason is not Reason.REFUND_EXCEEDS_PAYMENT:
        return ruling
    if blocker := blocker or _held_beside(request):
        return _behind(blocker, ledger)
    return Wait("payment") if _more_may_come(request) else ruling


def check_loss(request: Request, amount: Money) -> Ruling:
    """A loss is the provider's word, so only its payment is in question, and never its amount."""
    ledger, fact = request.ledger, request.fact
    assert isinstance(fact, DisputeStep)
    if unclear := whose.check(request, amount):
        return unclear
    blocker = None if whose.is_of_published_share(request) else _held_letter(ledger)
    if blocker and ledger.is_divided:
        return _behind(blocker, ledger)
    if ledger.paid_in or (ledger.payment.is_attached and not ledger.captures):
        return UNCHECKED
    if ledger.decided.captures:
        fact.awaits_capture = True
        return UNCHECKED
    if _may_wait_for_payment(request):
        return Wait("payment")
    message = f"a dispute took {amount} of {_its_payment(request)}, which has not been seen"
    approved = Admit("approved")
    return Refuse(Reason.UNKNOWN_REFERENCE, message, hint=_ATTACH_OR_APPROVE, if_approved=approved)


def check_without_currency(request: Request) -> Ruling:
    """Its currency is its payment's, and is never guessed."""
    if request.book.policy.checks_amounts and _may_wait_for_payment(request):
        return Wait("payment")
    kind = request.notice.movement.kind
    message = f"the {kind} names no currency, and its payment has not been seen"
    return Refuse(Reason.UNKNOWN_CURRENCY, message)


def _fits_held_money(request: Request, amount: Money) -> bool:
    held = request.ledger.held(amount.currency)
    is_held = request.fact.state is State.HELD
    return held.refunded_minor + (0 if is_held else amount.minor) <= held.paid_minor


def _held_letter(ledger: Ledger) -> str | None:
    """That of a capture whose money is held."""
    for each in ledger.decided.captures:
        if each.state is not State.ADMITTED and ledger.held(each.currency).paid_minor > 0:
            return each.letter_id
    return None


def _held_beside(request: Request) -> str | None:
    """For a refund that names no payment, the dead letter of one that it may be part of."""
    if not request.notice.names_no_payment or request.ledger.captures:
        return None
    others = unnamed.payments_beside(request.notice, request.reference, request.book)
    held = (each for other in others for each in other.captures_in(State.HELD, State.DISCARDED))
    return next((each.letter_id for each in held), None)


def _behind(letter_id: str, ledger: Ledger) -> Refuse:
    message = f"its payment was not published: see dead letter {letter_id}"
    refusal = Refuse(Reason.PAYMENT_DEAD_LETTERED, message, blocked_by=letter_id)
    if ledger.payment.twin_key:
        refusal.hint = "Approve or discard its payment's dead letter. This one follows by itself."
    return refusal


def _comes_off_order(request: Request) -> bool:
    """Whether it has no payment of its own, but belongs to those that have paid the order."""
    side, account = request.side, request.notice.account.name
    if not any(each.captured_minor for each in side.totals.values()):
        return False
    is_paid_here = any(account_in(each) == account for each in side.payment_keys)
    is_attached = request.ledger.payment.is_attached and not request.ledger.captures
    return is_attached or (request.notice.names_no_payment and is_paid_here)


def _within(amount: Money, totals: Position) -> Admit | Refuse:
    sums = totals.get(amount.currency, NOTHING)
    paid_in = next((each for each, kept in totals.items() if kept.captured_minor), None)
    if paid_in and not sums.captured_minor:
        captured = Money(totals[paid_in].captured_minor, paid_in)
        message = f"a refund of {amount} came for a payment of {captured}"
        return _approvable(Refuse(Reason.CURRENCY_MISMATCH, message, captured), amount)
    standing_minor = sums.refunded_minor + min(sums.lost_minor, 0)
    return _up_to(Money(sums.paid_minor, amount.currency), "captured", amount, standing_minor)


def _without_payment(request: Request, amount: Money) -> Ruling:
    notice, side, terms = request.notice, request.side, request.terms
    if blocker := _held_beside(request):
        return _behind(blocker, request.ledger)
    if _may_wait_for_payment(request):
        return Wait("payment")
    if request.ledger.captures or any(each.captured_minor for each in side.totals.values()):
        message = f"a refund of {amount} came for {_its_payment(request)}, which has not been seen"
        if request.ledger.admitted.captures:
            message = f"a refund of {amount} came for {_its_payment(request)}, which has failed"
        return _approvable(Refuse(Reason.REFUND_EXCEEDS_PAYMENT, message), amount)
    if terms is None:
        ruling = unmatched(request)
        if isinstance(ruling, Refuse):
            ruling.hint = _ATTACH_OR_APPROVE
        return ruling

    # The order was paid before we began, if at all, so its price is the only bound.
    price, _ = price_in(terms, amount.currency, request.book.policy)
    if price.currency != amount.currency:
        message = f"a refund of {amount} came for an order of {price}"
        return _approvable(Refuse(Reason.CURRENCY_MISMATCH, message, price), amount)
    totals = request.ledger.admitted.position() if terms.recurring else side.totals
    ruling = _up_to(price, "expected", amount, totals.get(amount.currency, NOTHING).refunded_minor)
    if isinstance(ruling, Refuse):
        return ruling
    return Admit("matched", is_presumed=not notice.names_no_payment)


def _its_payment(request: Request) -> str:
    named = request.notice.movement.payment_id
    return f"the payment {shown(named)}" if named else f"a payment at {request.notice.account.name}"


def _may_wait_for_payment(request: Request) -> bool:
    attempt, book = request.notice.attempt, request.book
    if attempt.may_wait or not attempt.may_outwait_payment:
        return attempt.may_wait
    keys = (request.ledger.key, *request.order.pending_keys)
    return any(book.ledger(each).captures_in(State.WAITING) for each in keys if each in book.keys)


def _more_may_come(request: Request) -> bool:
    """Whether a further capture could still make room for it."""
    if request.ledger.captures_in(State.WAITING):
        return _may_wait_for_payment(request)
    terms, is_test = request.terms, request.ledger.payment.is_test
    in_parts = terms is not None and terms.allow_partial and not terms.recurring
    is_owed = in_parts and outstanding(request.order, request.book.policy, is_test) is not None
    return is_owed and request.notice.attempt.may_wait


def _up_to(limit: Money, what: str, amount: Money, refunded_minor: int) -> Admit | Refuse:
    if refunded_minor + amount.minor <= limit.minor:
        return Admit("matched")
    if not refunded_minor:
        words = f"but the {what} amount is"
        return _approvable(mismatch(Reason.REFUND_EXCEEDS_PAYMENT, amount, limit, words), amount)
    refunded = Money(refunded_minor, amount.currency)
    message = f"a refund of {amount} on top of {refunded} exceeds the {limit} {what}"
    left = Money(max(limit.minor - refunded_minor, 0), amount.currency)
    return _approvable(Refuse(Reason.REFUND_EXCEEDS_PAYMENT, message, left), amount)


def _approvable(refusal: Refuse, amount: Money) -> Refuse:
    limit = refusal.expected
    over_minor = amount.minor - limit.minor if limit and limit.currency == amount.currency else None
    refusal.if_approved = Admit("approved", limit, over_minor)
    return refusal
