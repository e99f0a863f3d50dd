"""Whose money went back of a divided payment: all of its orders', or those that are named."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from minorunit.contracts.reasons import Reason
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.rules.admission.rulings import Refuse, Request, Wait
from minorunit.rules.book import Book, Wish, watch
from minorunit.rules.facts.kinds import AnyFact, Capture, DisputeStep, Refund, State
from minorunit.rules.facts.notice import event_id, letter_id_of
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import pairing, portions
from minorunit.rules.stored import NOTHING, Sums

_Orders = dict[str, Sums]


def check(request: Request, amount: Money) -> Refuse | Wait | None:
    """The fact keeps the answer, as its portions."""
    fact, ledger, attempt = request.fact, request.ledger, request.notice.attempt
    if not ledger.is_shared:
        return None
    if ledger.captures_in(State.WAITING) and attempt.may_wait:
        return Wait("payment")
    orders = orders_of(ledger, amount.currency)
    if len(orders) < 2:
        return None
    split_minor = attempt.shares_minor if fact.letter_id == attempt.letter_id else None
    # A refund may have hidden part of a loss, and the operator has split all of it.
    whole_minor = fact.minor if isinstance(fact, DisputeStep) else amount.minor
    if split_minor and fits(split_minor, whole_minor, published_orders(ledger, amount.currency)):
        fact.reference, fact.portions_minor = None, dict(split_minor)
        return None
    named = filter(None, (fact.reference, _earlier_order(fact, ledger), *_own_references(request)))
    fact.reference = next((e for e in named if fits({e: amount.minor}, amount.minor, orders)), None)
    fact.portions_minor = _portions_minor(fact, amount.minor, orders)
    if fact.portions_minor or _is_all_that_is_left(fact, amount.minor, orders, ledger):
        return None
    return _refusal(amount, orders)


def check_repeat(request: Request, fact: Refund) -> Refuse | Wait | None:
    """A refund that adds nothing may still be another order's, while one like it is held."""
    ledger = request.ledger
    if not (ledger.has_held and fact.minor and ledger.is_shared):
        return None
    told = portions.refunds_in(ledger.payment.facts, fact.currency)
    if not any(e is not fact and e.minor == fact.minor and e.state is State.HELD for e in told):
        return None
    own = next(each for each in pairing.tellings_by_refund(told, ledger.admitted) if fact in each)
    # A failure that stands in for its refund does not say which of the equal ones that was.
    if any(pairing.portions_of(e) or (e.state is State.ADMITTED and e in told) for e in own):
        return None
    return check(request, Money(fact.minor, fact.currency))


def forget_fallen_totals(ledger: Ledger, currency: str) -> None:
    """If a refund in totals with no rise has failed, nothing says whose the rest of them is."""
    placed_minor = portions.by_order_minor(ledger.refunds(currency)).total()
    if placed_minor > ledger.admitted.sums(currency).refunded_minor:
        for each in portions.refunds_in(ledger.payment.facts, currency):
            if not each.minor and each.state is State.ADMITTED:
                ledger.set_portions(each, None, None)


def fits(portions_minor: Mapping[str, int], total_minor: int, orders: _Orders) -> bool:
    """No order gives back more at once than it was paid."""
    is_within = (minor <= orders.get(e, NOTHING).paid_minor for e, minor in portions_minor.items())
    return all(is_within) and sum(portions_minor.values()) == total_minor


class Doubt(NamedTuple):
    """Money that is published as gone back, though nothing says whose it was."""

    fact: AnyFact
    amount: Money
    event_id: str
    refusal: Refuse

    @property
    def letter_id(self) -> str:
        return letter_id_of(self.event_id)


def doubt_id(account: str, fact_id: str) -> str:
    """A stored format."""
    return event_id(account, fact_id, "whose")


def doubts(ledger: Ledger) -> dict[str, Doubt]:
    """By dead letter. One that is about two refunds with one id asks about each in turn."""
    return {each.letter_id: each for each in _doubts(ledger)}


def _doubts(ledger: Ledger) -> Iterator[Doubt]:
    """It went back before the payment was known to be divided, or was taken for a repeat."""
    if not ledger.is_shared or (currency := ledger.paid_in) is None:
        return
    orders = orders_of(ledger, currency)
    if len(orders) < 2 or all(each.net_minor <= 0 for each in orders.values()):
        return
    tally = ledger.admitted
    failures = portions.unplaced_failures(ledger.payment.facts, tally, currency)
    for back in (*ledger.refunds(currency), *portions.losses(tally, currency), *failures):
        if not back.portions_minor:
            amount, own_id = Money(back.minor, currency), doubt_id(ledger.account, back.fact.id)
            yield Doubt(back.fact, amount, own_id, _refusal(amount, orders))


def new_doubts(ledger: Ledger, book: Book) -> list[Doubt]:
    """Each is asked once, and again when its dead letter is replayed. One that has ended closes."""
    asked = (ledger.payment.watchers or {}).get(Wish.ANSWER, {})
    current = doubts(ledger)
    for letter_id in [each for each in asked if each not in current]:
        del asked[letter_id]
        book.letter_changes.append((letter_id, "replay"))
        ledger.edit()
    new = [each for letter_id, each in current.items() if letter_id not in asked]
    for each in new:
        watch(ledger.edit(), Wish.ANSWER, each.letter_id, is_letter=True)
    return new


def _portions_minor(fact: AnyFact, minor: int, orders: _Orders) -> dict[str, int] | None:
    if fact.reference:
        return {fact.reference: minor}
    paid_minor = {reference: each.paid_minor for reference, each in orders.items()}
    return paid_minor if minor >= sum(paid_minor.values()) else None


def _is_all_that_is_left(fact: AnyFact, minor: int, orders: _Orders, ledger: Ledger) -> bool:
    """It gets no portions, so it is a doubt if money comes back. With a bank, it may be chance."""
    if not isinstance(fact, Refund) or fact.is_chargeback or ledger.admitted.steps:
        return False
    return minor == sum(max(each.net_minor, 0) for each in orders.values())


def _refusal(amount: Money, orders: _Orders) -> Refuse:
    names = ", ".join(shown(each) if each else "no order" for each in orders)
    message = f"{amount} went back of a payment that is divided among {names}"
    hint = "Attach it to the order whose share it comes from. If from several, use `dlq split`."
    return Refuse(Reason.UNKNOWN_REFERENCE, message, hint=hint)


def _earlier_order(fact: AnyFact, ledger: Ledger) -> str | None:
    """A dispute that is lost again is the same order's."""
    steps = (each for each in ledger.with_id(fact.id) if isinstance(each, DisputeStep))
    return next((each.reference for each in steps if each.reference), None)


def is_of_published_share(request: Request) -> bool:
    """Whether it is known to come off no share that is held."""
    fact, shares = request.fact, request.ledger.payment.shares
    if fact.portions_minor and fact.portions_minor == request.notice.attempt.shares_minor:
        return True
    return bool(fact.reference) and any(
        e.reference == fact.reference and e.published for e in shares
    )


def published_orders(ledger: Ledger, currency: str) -> _Orders:
    """What each has of the payment. "" stands for no order."""
    return _summed((e.reference, e.published.get(currency, NOTHING)) for e in ledger.payment.shares)


def orders_of(ledger: Ledger, currency: str) -> _Orders:
    """The same, with the shares that are held."""
    held = {e.bill: e for e in sorted(ledger.captures_in(State.HELD, State.DISCARDED), key=_size)}
    of_held = ((e.reference, Sums(e.minor)) for e in held.values() if e.bill)
    return _summed((*published_orders(ledger, currency).items(), *of_held))


def _summed(shares: Iterable[tuple[str | None, Sums]]) -> _Orders:
    orders: _Orders = {}
    for reference, sums in shares:
        if sums.paid_minor:
            orders[reference or ""] = orders.get(reference or "", NOTHING).plus(sums)
    return orders


def _size(capture: Capture) -> tuple[int, bool]:
    return capture.minor, capture.reference is not None


def _own_references(request: Request) -> tuple[str, ...]:
    """Not what may only repeat the reference that the whole payment had."""
    fact, ledger, references = request.fact, request.ledger, request.notice.references
    if isinstance(fact, Refund) and fact.total_minor:
        return ()
    is_split = any(each.is_split_off for each in ledger.captures)
    return () if is_split and ledger.payment.named_reference in references else references
