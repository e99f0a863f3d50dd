"""An operator's attach and split, as facts of a payment."""

from collections.abc import Mapping

from msgspec.structs import replace

from minorunit.money import Money
from minorunit.money.fx import share
from minorunit.rules.book import Book, Wish
from minorunit.rules.facts.kinds import SHARE, Capture, DisputeStep, Refund, State
from minorunit.rules.ledger import Ledger
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import NOTHING


def attach(ledger: Ledger, letter_id: str, reference: str, book: Book) -> None:
    """Names the order of what the dead letter holds: its payment's, or that of its own share."""
    held = [each for each in ledger.payment.facts if each.letter_id == letter_id]
    if not held:
        return
    payment = ledger.edit()
    bills = {each.bill for each in held if isinstance(each, Capture) and each.bill}
    for each in ledger.captures:
        each.reference = reference if each.bill in bills else each.reference
    is_shared = ledger.is_shared
    for fact in held:
        if is_shared or isinstance(fact, Refund | DisputeStep):
            fact.reference = reference
    if not (is_shared or ledger.paid_in):
        payment.named_reference, payment.is_attached = reference, True
        book.wake(payment, Wish.NEWS)


def split(ledger: Ledger, letter_id: str, shares_minor: Mapping[str, int]) -> None:
    """Puts one capture for each order in the place of those that the dead letter holds."""
    held = [each for each in ledger.captures_in(State.HELD) if each.letter_id == letter_id]
    total_minor = sum(shares_minor.values())
    wholes = [each for each in held if each.minor == total_minor and not each.is_split_off]
    sums = Tally(held).sums(wholes[0].currency) if wholes else NOTHING
    if sums.captured_minor != total_minor:
        return
    subtotal_minor = next(filter(None, (each.subtotal_minor for each in wholes)), None)
    for each in held:
        ledger.remove(each)
    extra_minor = sums.extra_minor or None
    for reference, minor in shares_minor.items():
        part = replace(wholes[0], minor=minor, bill=SHARE + reference, reference=reference)
        # The first has the tip.
        part.state, part.extra_minor, extra_minor = State.HELD, extra_minor, None
        if subtotal_minor:
            subtotal = Money(subtotal_minor, part.currency)
            part.subtotal_minor = share(subtotal, minor, total_minor).minor
        ledger.add(part)
