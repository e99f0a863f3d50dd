"""Which share of its payment a fact belongs to. Most payments have one."""

from collections.abc import Iterator
from typing import NamedTuple

from minorunit.contracts.reasons import Reason
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.rules.admission.rulings import Refuse, Request, Wait
from minorunit.rules.facts.kinds import AnyFact, Capture, DisputeStep, Refund, State
from minorunit.rules.facts.notice import event_id, letter_id_of
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import portions
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import NOTHING, Share, Sums


def find(request: Request) -> Share | None:
    """None if it would need a new one."""
    fact, ledger = request.fact, request.ledger
    own = [each for each in ledger.payment.shares if each.reference == request.reference]
    if isinstance(fact, Capture) and own and ledger.is_divided:
        # A share with no bill has the rest, which may include this bill.
        own = [e for e in own if e.bill == fact.bill] or [e for e in own if e.bill is None]
    return own[0] if own else None


def is_unplaced(capture: Capture, ledger: Ledger) -> bool:
    """Whether it names the order of one of several bills, and that bill has no share yet."""
    has_share = any(e.bill == capture.bill and e.reference for e in ledger.payment.shares)
    return bool(capture.bill and capture.reference) and not has_share and ledger.is_divided


def rise_minor(request: Request, added_minor: int) -> int:
    """What a capture adds to its own share, where it adds `added_minor` to its payment."""
    fact, ledger = request.fact, request.ledger
    if not (isinstance(fact, Capture) and fact.bill and ledger.paid_in):
        return added_minor
    is_placed = find(request) is not None or (request.reference is None and not added_minor)
    if is_placed or not ledger.is_divided:
        return added_minor
    # Its money may have been admitted already, as part of another order's.
    of_bill = [each for each in ledger.admitted.captures if each.bill == fact.bill]
    return Tally([*ledger.admitted.reversals, *of_bill, fact]).sums(fact.currency).captured_minor


def check_back(request: Request, amount: Money) -> Refuse | Wait | None:
    """Money goes back from all of a divided payment's orders, or from the one that is named.

    The fact keeps the answer, as its portions.
    """
    fact, ledger = request.fact, request.ledger
    if not ledger.is_shared:
        return None
    if ledger.captures_in(State.WAITING) and request.notice.attempt.may_wait:
        return Wait("payment")
    orders = _orders(ledger, amount.currency)
    if len(orders) < 2:
        return None
    fitting = (e for e in _own_references(request) if amount.minor <= _paid_minor(orders, e))
    named = fact.reference if fact.reference in orders else _earlier_order(fact, ledger)
    fact.reference = named or next(fitting, None)
    fact.portions_minor = _portions_minor(fact, amount.minor, orders)
    return None if fact.portions_minor else _whose(amount, orders)


class Doubt(NamedTuple):
    fact: AnyFact
    event_id: str
    refusal: Refuse

    @property
    def letter_id(self) -> str:
        return letter_id_of(self.event_id)


def doubts(ledger: Ledger) -> Iterator[Doubt]:
    """What went back of a payment before it was known to be divided, and is not all of it."""
    currency, facts = ledger.paid_in, ledger.payment.facts
    if currency is None or not ledger.is_shared:
        return
    orders, tally = _orders(ledger, currency), ledger.admitted
    if len(orders) < 2 or all(each.net_minor <= 0 for each in orders.values()):
        return
    for back in (*portions.refunds(facts, tally, currency), *portions.losses(tally, currency)):
        if not back.portions_minor:
            own_id = event_id(ledger.account, back.fact.id, "whose")
            yield Doubt(back.fact, own_id, _whose(Money(back.minor, currency), orders))


def _portions_minor(fact: AnyFact, minor: int, orders: dict[str, Sums]) -> dict[str, int] | None:
    if fact.reference:
        return {fact.reference: minor}
    paid_minor = {reference: each.paid_minor for reference, each in orders.items()}
    if minor >= sum(paid_minor.values()):
        return paid_minor
    # A bank may take what was refunded already, but a refund is of what is left.
    left_minor = {ref: each.net_minor for ref, each in orders.items() if each.net_minor > 0}
    is_the_rest = isinstance(fact, Refund) and minor == sum(left_minor.values())
    return left_minor if is_the_rest else None


def _whose(amount: Money, orders: dict[str, Sums]) -> Refuse:
    names = ", ".join(shown(each) if each else "no order" for each in orders)
    message = f"{amount} went back of a payment that is divided among {names}"
    hint = "Attach it to the order whose share it comes from."
    return Refuse(Reason.UNKNOWN_REFERENCE, message, hint=hint)


def _earlier_order(fact: AnyFact, ledger: Ledger) -> str | None:
    """A dispute that is lost again is the same order's."""
    steps = (each for each in ledger.with_id(fact.id) if isinstance(each, DisputeStep))
    return next((each.reference for each in steps if each.reference), None)


def is_of_published_share(request: Request) -> bool:
    shares, reference = request.ledger.payment.shares, request.fact.reference
    return reference is not None and any(e.reference == reference and e.published for e in shares)


def _orders(ledger: Ledger, currency: str) -> dict[str, Sums]:
    """What each has of the payment, published or held. "" stands for no order."""
    found = [(e.reference, e.published.get(currency, NOTHING)) for e in ledger.payment.shares]
    held = {e.bill: e for e in sorted(ledger.captures_in(State.HELD, State.DISCARDED), key=_size)}
    found += ((e.reference, Sums(e.minor)) for e in held.values() if e.bill)
    orders: dict[str, Sums] = {}
    for reference, sums in found:
        if sums.paid_minor:
            orders[reference or ""] = orders.get(reference or "", NOTHING).plus(sums)
    return orders


def _paid_minor(orders: dict[str, Sums], reference: str) -> int:
    return orders.get(reference, NOTHING).paid_minor


def _size(capture: Capture) -> tuple[int, bool]:
    return capture.minor, capture.reference is not None


def _own_references(request: Request) -> tuple[str, ...]:
    """Not what may only repeat the reference that the whole payment had."""
    fact, ledger, references = request.fact, request.ledger, request.notice.references
    if isinstance(fact, Refund) and fact.total_minor:
        return ()
    is_split = any(each.is_split_off for each in ledger.captures)
    return () if is_split and ledger.payment.named_reference in references else references
