"""Adds what a callback tells to its payment's facts."""

from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import Money, MoneyError
from minorunit.rules.facts import repeats
from minorunit.rules.facts.kinds import (
    CLAIM,
    AnyFact,
    Capture,
    Claim,
    DisputeStep,
    State,
    status_of,
)
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import NOTHING


class Contradiction(Refusal):
    """What a callback tells cannot be a fact of its payment."""

    def __init__(self, reason: Reason, message: str, published: Money | None = None) -> None:
        super().__init__(reason, message)
        self.published = published


def record(notice: Notice, ledger: Ledger) -> AnyFact:
    """Returns the fact that it is, new or known. Raises `Contradiction`."""
    movement, payment = notice.movement, ledger.payment
    if movement.livemode and payment.is_test:
        raise Contradiction(Reason.WRONG_MODE, "a live event came with the id of a test payment")
    if movement.livemode is False and payment.origin.livemode:
        raise Contradiction(Reason.WRONG_MODE, "a test event came with the id of a live payment")
    if movement.bare_amount is not None and movement.amount is None and ledger.captures:
        _take_currency(notice, ledger.paid_in or ledger.captures[0].currency)
    told = notice.fact()
    if known := earlier_telling(ledger, told):
        return known
    if published := _contradicted_amount(ledger, told):
        message = f"received {_in_all(told)}, but this {movement.kind} was told as {published}"
        raise Contradiction(Reason.CONFLICTING_AMOUNT, message, published)

    told.state = State.WAITING
    for known in list(ledger.with_id(told.id)):
        if known.state in (State.WAITING, State.HELD) and _replaces(told, known, notice):
            told.state, told.letter_id = known.state, known.letter_id
            told.held_minor, told.reference = known.held_minor, known.reference
            ledger.remove(known)
    ledger.add(told)
    return told


def earlier_telling(ledger: Ledger, told: AnyFact) -> AnyFact | None:
    """The fact that says all that this one does."""
    for known in ledger.with_id(told.id):
        if repeats.is_same_movement(known, told) and not (
            repeats.contradicts(known, told) or repeats.adds_details(known, told)
        ):
            return known
    return None


def record_claim(ledger: Ledger, currency: str, reference: str) -> Claim:
    own_id = id_in(ledger.key) + CLAIM
    undecided = (e for e in ledger.payment.facts if e.state is not State.ADMITTED)
    claim = next((each for each in undecided if isinstance(each, Claim)), None)
    if claim is None:
        ledger.add(claim := Claim(own_id, state=State.WAITING))
    claim.minor = ledger.admitted.sums(currency).captured_minor
    claim.currency, claim.reference = currency, reference
    return claim


def is_told_by_its_bills(ledger: Ledger, fact: AnyFact) -> bool:
    """Once all the bills of a divided payment are known, a telling of the whole adds nothing."""
    if not isinstance(fact, Capture) or fact.bill or fact.state is State.ADMITTED:
        return False
    billed = [each for each in ledger.captures if each.bill]
    if len({each.bill for each in billed}) < 2:
        return False
    return Tally([*billed, *ledger.admitted.reversals]).change_by(fact) == NOTHING


def _take_currency(notice: Notice, currency: str) -> None:
    try:
        amount = notice.account.wire.from_wire(notice.movement.bare_amount, currency)
    except MoneyError as error:
        raise Contradiction(Reason.INVALID_AMOUNT, str(error)) from None
    if not amount.minor:
        raise Contradiction(Reason.INVALID_AMOUNT, f"the {notice.movement.kind}'s amount is zero")
    notice.set_amount(amount)


def _contradicted_amount(ledger: Ledger, told: AnyFact) -> Money | None:
    """What is published of a movement that is now told with another amount or currency."""
    for known in ledger.with_id(told.id):
        is_published = known.state is State.ADMITTED and repeats.is_same_movement(known, told)
        if is_published and repeats.contradicts(known, told):
            return _in_all(known)
    if isinstance(told, Capture) and (currency := ledger.paid_in) and currency != told.currency:
        return Money(ledger.admitted.sums(currency).captured_minor, currency)
    return None


def _replaces(told: AnyFact, known: AnyFact, notice: Notice) -> bool:
    """A telling that is not admitted gives way to one that corrects it, with its dead letter."""
    if type(known) is not type(told) or status_of(known) != status_of(told):
        return False
    if isinstance(known, Capture) and known.is_split_off:
        return False
    is_read_anew = known.letter_id is not None and known.letter_id == notice.attempt.letter_id
    if is_read_anew or (isinstance(known, DisputeStep) and known.stage is None):
        return True
    is_same = repeats.is_same_movement(known, told)
    return is_same and (not isinstance(known, Capture) or repeats.contradicts(known, told))


def _in_all(fact: AnyFact) -> Money:
    return Money(fact.paid_minor if isinstance(fact, Capture) else fact.minor, fact.currency)
