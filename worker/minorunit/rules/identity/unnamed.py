"""Finding the payment of a refund or a dispute that names none."""

from minorunit.money import Money
from minorunit.rules.book import Book
from minorunit.rules.facts.kinds import State
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity import keys, orders
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Listed


def shared_keys(notice: Notice, ids: tuple[str, ...]) -> list[str]:
    return [keys.shared_key(notice.account.name, each) for each in ids]


def remember_shared_ids(notice: Notice, payment_key: str, book: Book) -> None:
    for key in shared_keys(notice, notice.movement.refunded_as):
        book.add_to_listing(key, Listed(payment_key))


def related_payments(notice: Notice, book: Book) -> list[str]:
    """The keys of the payments that it names by other ids than their own."""
    listings = map(book.listing, shared_keys(notice, notice.movement.related_ids))
    listed = (each.payment_key for listing in listings for each in reversed(listing.payments))
    return [*orders.related_keys(notice), *listed]


def payments_of_order(notice: Notice, reference: str | None, book: Book) -> list[str]:
    """At its account: those that are not admitted, then the published, the latest first."""
    order = book.order(reference)
    lists = order.pending_keys, order.side(False).payment_keys, order.side(True).payment_keys
    found = dict.fromkeys(key for each in lists for key in reversed(each))
    return [each for each in found if keys.account_in(each) == notice.account.name]


def payments_beside(notice: Notice, reference: str | None, book: Book) -> list[Ledger]:
    """Those of the order's payments that it could belong to."""
    says_mode = notice.movement.livemode is not None or notice.account.mode != "any"
    is_test = notice.origin.livemode is False
    return [
        each
        for each in _ledgers(payments_of_order(notice, reference, book), book)
        if (
            reference in each.payment.references
            or not each.payment.shares
            or each.payment.is_attached
        )
        and (each.payment.is_test == is_test or not says_mode)
    ]


def likeliest_payment(notice: Notice, own: Ledger, book: Book) -> Ledger | None:
    """None if it has its payment already, or if none fits."""
    if own.captures or own.payment.shares:
        return None
    related = [e for e in _ledgers(related_payments(notice, book), book) if e.decided.captures]
    if found := _best_fit(notice, related) or (related[0] if len(related) == 1 else None):
        return found
    movement = notice.movement
    # One that moves no money is left by itself, unless it needs its payment's currency.
    if movement.kind == "dispute" or movement.status == "succeeded" or movement.bare_amount:
        reference = orders.order_of_payment(notice, own, book)
        return _best_fit(notice, payments_beside(notice, reference, book))
    return None


def _ledgers(payment_keys: list[str], book: Book) -> list[Ledger]:
    roots = dict.fromkeys(map(book.root, payment_keys))
    return [book.ledger(each) for each in roots if book.payment(each).facts]


def _best_fit(notice: Notice, ledgers: list[Ledger]) -> Ledger | None:
    """A held payment first, then one that it empties, then the latest."""
    movement = notice.movement
    amount, is_dispute = movement.amount or movement.refunded_total, movement.kind == "dispute"
    spare_minor = {
        each: spare
        for each in ledgers
        if (spare := _spare_minor(each, amount, is_dispute)) is not None
    }

    def unlikeliness(ledger: Ledger) -> tuple[bool, bool]:
        is_held = not is_dispute and ledger.captures_in(State.HELD, State.DISCARDED)
        return not is_held, spare_minor[ledger] != 0

    return min(spare_minor, key=unlikeliness, default=None)


def _spare_minor(ledger: Ledger, amount: Money | None, is_dispute: bool) -> int | None:
    """What the payment would have left. None if the amount cannot be this payment's."""
    if not ledger.decided.captures:
        return None
    if amount is None:
        return 0
    sums = ledger.held(amount.currency)
    if not sums.paid_minor or (ledger.paid_in and not sums.net_minor):
        sums = ledger.admitted.sums(amount.currency)
    if is_dispute:
        return sums.paid_minor - amount.minor if sums.paid_minor else None
    spare_minor = sums.paid_minor - sums.refunded_minor - amount.minor
    return spare_minor if spare_minor >= 0 else None
