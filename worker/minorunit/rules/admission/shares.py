"""Which share of its payment a fact belongs to. Most payments have one."""

from collections import Counter

from minorunit.contracts.reasons import Reason
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.rules.admission.rulings import Refuse, Request, Wait
from minorunit.rules.facts.kinds import Capture, Refund, State
from minorunit.rules.ledger import Ledger
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import NOTHING, Share


def find(request: Request) -> Share | None:
    """None if it would need a new one."""
    fact, ledger = request.fact, request.ledger
    own = [each for each in ledger.payment.shares if each.reference == request.reference]
    if isinstance(fact, Capture) and own and ledger.is_divided:
        # A share with no bill has the rest, which may include this bill.
        own = [e for e in own if e.bill == fact.bill] or [e for e in own if e.bill is None]
    return own[0] if own else None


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

    That one becomes the fact's `reference`.
    """
    fact, ledger = request.fact, request.ledger
    if len(ledger.payment.shares) < 2 and not ledger.is_divided:
        return None
    if ledger.captures_in(State.WAITING) and request.notice.attempt.may_wait:
        return Wait("payment")
    left_minor = _left_minor(ledger, amount.currency)
    if len(left_minor) < 2 or amount.minor >= sum(left_minor.values()):
        return None
    if fact.reference in left_minor and fact.reference:
        return None
    for named in _own_references(request):
        if amount.minor <= left_minor.get(named, 0):
            fact.reference = named
            return None
    orders = ", ".join(shown(each) if each else "no order" for each in left_minor)
    message = f"{amount} went back of a payment that is divided among {orders}"
    hint = "Attach it to the order whose share it comes from."
    return Refuse(Reason.UNKNOWN_REFERENCE, message, hint=hint)


def is_of_published_share(request: Request) -> bool:
    shares, reference = request.ledger.payment.shares, request.fact.reference
    return reference is not None and any(e.reference == reference and e.published for e in shares)


def _left_minor(ledger: Ledger, currency: str) -> dict[str | None, int]:
    """What each order has of the payment, published or held."""
    left_minor: Counter[str | None] = Counter()
    for share in ledger.payment.shares:
        left_minor[share.reference] += share.published.get(currency, NOTHING).net_minor
    held = {e.bill: e for e in sorted(ledger.captures_in(State.HELD, State.DISCARDED), key=_size)}
    for bill, capture in held.items():
        if bill and capture.currency == currency:
            left_minor[capture.reference] += capture.minor
    return +left_minor


def _size(capture: Capture) -> tuple[int, bool]:
    return capture.minor, capture.reference is not None


def _own_references(request: Request) -> tuple[str, ...]:
    """Not what may only repeat the reference that the whole payment had."""
    fact, ledger, references = request.fact, request.ledger, request.notice.references
    if isinstance(fact, Refund) and fact.total_minor:
        return ()
    is_split = any(each.is_split_off for each in ledger.captures)
    return () if is_split and ledger.payment.named_reference in references else references
