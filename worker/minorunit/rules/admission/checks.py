"""The ruling on one fact. It goes by what the fact would change, and publishes nothing."""

from minorunit.contracts.reasons import APPROVABLE, Reason
from minorunit.money import MAX_MINOR, Money
from minorunit.rules.admission import holding, money_back, money_in, shares, whose
from minorunit.rules.admission.rulings import (
    DUPLICATE,
    IGNORED,
    UNCHECKED,
    Refuse,
    Request,
    Ruling,
    Wait,
)
from minorunit.rules.facts.kinds import (
    Capture,
    Claim,
    DisputeStep,
    Note,
    Refund,
    Reversal,
    State,
    kind_of,
    status_of,
)
from minorunit.rules.facts.notice import Approval
from minorunit.rules.identity import orders
from minorunit.rules.identity.keys import id_in
from minorunit.rules.position import disputes
from minorunit.rules.stored import NOTHING, Balance


def rule_on(request: Request) -> Ruling:
    ruling = _by_kind(request)
    if isinstance(ruling, Refuse) and ruling.if_approved and _is_approved(request, ruling):
        return ruling.if_approved
    if isinstance(ruling, Wait) and ruling.cause == "outage" and request.notice.attempt.gives_up:
        return Refuse(Reason.LOOKUP_FAILED, ruling.detail)
    return ruling


def _by_kind(request: Request) -> Ruling:
    fact = request.fact
    if not fact.currency and status_of(fact) not in ("failed", "canceled"):
        return money_back.check_without_currency(request)
    match fact:
        case Capture():
            return _capture(request, fact)
        case Refund():
            return _refund(request, fact)
        case Reversal():
            return _reversal(request, fact)
        case DisputeStep():
            return _dispute(request, fact)
        case Claim():
            return _claim(request, fact)
        case Note(status="authorized", of_refund=False) if not request.ledger.is_payout:
            return _authorization(request, fact)
    return UNCHECKED


def _capture(request: Request, fact: Capture) -> Ruling:
    ledger = request.ledger
    if ledger.admitted.is_reversed(fact):
        return IGNORED
    rise_minor = shares.rise_minor(request, ledger.admitted.change_by(fact).captured_minor)
    is_placed = ledger.paid_in or any(e.subtotal and e.reference for e in ledger.payment.shares)
    if rise_minor <= 0 and (fact.minor or is_placed):
        return DUPLICATE
    amount = Money(rise_minor, fact.currency)
    if obstacle := _too_large(request, amount) or _untied(request, fact):
        return obstacle
    ruling = _unchecked_or_in_doubt(request) or money_in.check(request, amount)
    if isinstance(ruling, Refuse) and holding.has_gone_back(ledger, fact.currency):
        return UNCHECKED
    return IGNORED if ruling is UNCHECKED and not fact.minor else ruling


def _refund(request: Request, fact: Refund) -> Ruling:
    admitted, fact.portions_minor = request.ledger.admitted, None
    if admitted.is_reversed(fact):
        return IGNORED
    amount = Money(admitted.change_by(fact).refunded_minor, fact.currency)
    if amount.minor <= 0:
        return whose.check_repeat(request, fact) or DUPLICATE
    ruling = _too_large(request, amount) or _unchecked_or_in_doubt(request)
    return ruling or money_back.check_refund(request, amount)


def _reversal(request: Request, fact: Reversal) -> Ruling:
    ledger = request.ledger
    is_told_before = any(
        each.state is State.ADMITTED
        and (kind_of(each), status_of(each)) == (kind_of(fact), fact.status)
        for each in ledger.with_id(fact.id)
    )
    if is_told_before and fact.id in ledger.admitted.failures:
        return DUPLICATE
    before = ledger.admitted.position()
    ledger.admitted.add(fact)
    is_change = ledger.admitted.position() != before
    ledger.admitted.remove(fact)
    return DUPLICATE if is_told_before and not is_change else UNCHECKED


def _dispute(request: Request, fact: DisputeStep) -> Ruling:
    admitted = request.ledger.admitted
    rise_minor = admitted.change_by(fact).lost_minor
    if rise_minor > 0 and request.book.policy.checks_amounts:
        return money_back.check_loss(request, Money(rise_minor, fact.currency))
    if not (rise_minor or disputes.is_news(fact, admitted.steps)):
        return DUPLICATE
    # A loss that a win has overtaken takes nothing, but its event should still name its order.
    is_early = fact.takes_money and not (request.ledger.decided.captures or request.reference)
    can_wait = request.book.policy.checks_amounts and request.notice.attempt.may_wait
    return Wait("payment") if is_early and can_wait and not rise_minor else UNCHECKED


def _claim(request: Request, fact: Claim) -> Ruling:
    if request.ledger.admitted.sums(fact.currency).net_minor <= 0:
        # Nothing is left of it to check.
        return UNCHECKED
    ruling = _unchecked_or_in_doubt(request)
    if ruling is None and request.terms:
        return money_in.check(request, Money(fact.minor, fact.currency))
    return ruling or UNCHECKED


def _authorization(request: Request, fact: Note) -> Ruling:
    ledger = request.ledger
    amount = Money(fact.minor, fact.currency)
    ruling = _unchecked_or_in_doubt(request) or money_in.check(request, amount)
    is_released = any(
        (kind_of(each), status_of(each)) == ("payment", "canceled") for each in ledger.payment.facts
    )
    # Once the hold has been captured or released, nothing is left to decide.
    is_over = ledger.paid_in or ledger.captures_in(State.RETURNED) or is_released
    return IGNORED if isinstance(ruling, Refuse) and is_over else ruling


def _too_large(request: Request, amount: Money) -> Refuse | None:
    side = request.side
    totals = ((side.payouts or Balance()) if request.ledger.is_payout else side).totals
    sums = (totals or request.ledger.admitted.position()).get(amount.currency, NOTHING)
    extra_minor = request.fact.extra_minor if isinstance(request.fact, Capture) else 0
    if max(sums.paid_minor + (extra_minor or 0), sums.refunded_minor) + amount.minor > MAX_MINOR:
        return Refuse(Reason.INVALID_AMOUNT, f"{amount} takes the total beyond {MAX_MINOR}")
    return None


def _untied(request: Request, fact: Capture) -> Refuse | Wait | None:
    """A correction cannot unship an order, so what may be another's money waits to be told."""
    notice, ledger = request.notice, request.ledger
    untied, payment, may_wait = notice.movement.untied, ledger.payment, notice.attempt.may_wait
    if not fact.bill and ledger.is_divided:
        return _rest_of_divided(request)
    if not (untied or payment.twin_key) or payment.is_tied or not fact.minor:
        return None
    tied_by = untied and untied.tied_by
    # With checks on, one that has no reference waits for its order in any case.
    is_nameless = not (request.reference or request.book.policy.checks_amounts)
    if may_wait and tied_by and (payment.twin_key or is_nameless):
        return Wait("callback", f"{tied_by}, which ties its ids")
    if payment.twin_key is None:
        return None
    message = (
        f"{fact.amount} was published as {id_in(payment.twin_key)}, which may be this same payment"
    )
    hint = "Look at the provider: discard this if they are one payment, and approve it if not."
    if tied_by:
        hint += f" Or subscribe to {tied_by}, which ties the two, and have it sent."
    refusal = Refuse(Reason.POSSIBLE_DUPLICATE, message, hint=hint)
    if not _is_approved(request, refusal):
        return refusal
    # It is a payment of its own, then, and is checked like any other.
    payment.distinct_keys += (payment.twin_key,)
    ledger.edit().twin_key = None
    return None


def _rest_of_divided(request: Request) -> Refuse | Wait | None:
    """A callback that tells of the whole would bring in the bills that are not admitted."""
    pending = [e for e in request.ledger.captures if e.bill and e.state is not State.ADMITTED]
    attempt, is_waiting = request.notice.attempt, any(e.state is State.WAITING for e in pending)
    if attempt.may_wait or (is_waiting and attempt.may_outwait_payment):
        return Wait("callback" if attempt.may_wait else "payment", "the invoices that it pays")
    if not pending:
        return None
    letter_id = next(filter(None, (each.letter_id for each in pending)), None)
    message = f"it also pays {pending[0].bill}, which was not published"
    return Refuse(Reason.PAYMENT_DEAD_LETTERED, message, blocked_by=letter_id)


def _unchecked_or_in_doubt(request: Request) -> Ruling | None:
    """A wait, if the order's expected record cannot be trusted just now."""
    notice, ledger, book = request.notice, request.ledger, request.book
    if not book.policy.checks_amounts:
        return UNCHECKED
    if isinstance(request.fact, Refund) and ledger.decided.captures:
        return None
    if book.complete_until_ms is not None and notice.received_at_ms > book.complete_until_ms:
        return Wait("catch_up")
    if not book.unavailable:
        return None
    asked = [request.reference or ""]
    if not (ledger.paid_in or ledger.payment.is_attached or request.fact.reference):
        likelier = orders.candidates(notice, ledger.payment.references, book)
        if request.terms:
            asked += likelier[: likelier.index(asked[0])] if asked[0] in likelier else []
        else:
            asked += [*likelier, *orders.provider_ids(notice)]
    why = next((book.unavailable[each] for each in asked if each in book.unavailable), None)
    return None if why is None else Wait("outage", why)


def _is_approved(request: Request, refusal: Refuse) -> bool:
    """Approving an underpayment must not let a second payment by, should one come meanwhile."""
    attempt, fact = request.notice.attempt, request.fact
    is_as_seen = attempt.approval == Approval(refusal.reason, fact.amount, refusal.expected)
    return is_as_seen and fact.letter_id == attempt.letter_id and refusal.reason in APPROVABLE
