"""Which share of its payment a fact belongs to. Most payments have one."""

from msgspec.structs import replace

from minorunit.rules.admission.rulings import Request
from minorunit.rules.book import Book, Wish
from minorunit.rules.facts.kinds import Capture, State
from minorunit.rules.ledger import Ledger
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import Share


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


def note_capture(capture: Capture, ledger: Ledger, book: Book, *, is_new: bool) -> None:
    """What a capture changes by being told, whether or not it is admitted."""
    if is_new and capture.bill and ledger.is_divided:
        book.wake(ledger.payment, Wish.NEWS)
    if (
        capture.state is State.ADMITTED
        and capture.event_id is None
        and is_unplaced(capture, ledger)
    ):
        # It only repeated money with no order, which has turned out to be for several.
        ledger.set_state(capture, State.WAITING)
    for share in ledger.payment.shares:
        if share.is_stray:
            share.is_stray, share.standing = False, replace(share.standing, price=None)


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
