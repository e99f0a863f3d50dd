"""Money that a provider tells of on two sides, where nothing has tied the two ids yet.

A payment's twin is a published one from the other side, of the same payer and amount, within a day.
"""

from minorunit.contracts.times import DAY_MS
from minorunit.rules.book import Book
from minorunit.rules.facts.kinds import State
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity.keys import account_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Listed

WINDOW_MS = DAY_MS
EITHER_SIDE = "either"
"""For a payment whose side and payer are not known. It is found through its order."""


def other_sides(notice: Notice, book: Book) -> list[str]:
    """The keys of the listed payments that it may be, the nearest in time first."""
    untied, listing = notice.movement.untied, book.listing(notice.lookalikes_key)
    if untied is None or not listing.payments:
        return []
    gaps_ms = {
        each.payment_key: abs(each.time_ms - notice.time_ms)
        for each in listing.payments
        if each.side != untied.side
    }
    return sorted((e for e in gaps_ms if gaps_ms[e] <= WINDOW_MS), key=gaps_ms.__getitem__)


def look_for_twin(notice: Notice, ledger: Ledger, reference: str | None, book: Book) -> None:
    """Sets `twin_key`, or takes it away."""
    payment, untied = ledger.payment, notice.movement.untied
    if payment.twin_key and not _is_free(book.ledger(payment.twin_key)):
        ledger.edit().twin_key = None
    if untied is None or payment.is_tied or notice.lookalikes_key is None:
        return
    if payment.untied_side != untied.side:
        ledger.edit().untied_side = untied.side
    # A discard confirms only the twin that the operator was shown.
    if ledger.paid_in or ledger.captures_in(State.DISCARDED):
        return
    # The listing is short, so a payment remembers its own twin.
    keys = [payment.twin_key or "", *other_sides(notice, book)]
    keys += _of_either_side(notice, book.order(reference).side(payment.is_test).payment_keys, book)
    twins = [book.ledger(each) for each in keys if each and book.payment(each).shares]
    twins = [each for each in twins if _may_be_one(ledger, each, book)]
    if twins and twins[0].key == payment.twin_key and ledger.captures_in(State.HELD):
        return
    # Two like payments each get their own.
    twin = min(twins, key=lambda e: e.payment.suspect_key not in (None, ledger.key), default=None)
    if twin:
        _pair(ledger, twin)
    elif payment.twin_key:
        ledger.edit().twin_key = None


def note_side(notice: Notice, ledger: Ledger, book: Book) -> Ledger | None:
    """Lists it once it is decided. Returns a held payment that turns out to be its twin."""
    key, untied = notice.lookalikes_key, notice.movement.untied
    if key is None or untied is None or ledger.payment.is_tied or not ledger.decided.captures:
        return None
    book.add_to_listing(key, Listed(ledger.key, untied.side, notice.time_ms))
    if not ledger.paid_in or ledger.payment.suspect_key:
        return None
    for other in map(book.ledger, other_sides(notice, book)):
        is_held = not other.paid_in and other.captures_in(State.HELD, State.RETURNED)
        is_unpaired = not (other.payment.is_tied or other.payment.twin_key)
        if is_held and is_unpaired and _may_be_one(other, ledger, book):
            _pair(other, ledger)
            return other
    return None


def confirmed_twin(ledger: Ledger, book: Book) -> str | None:
    """Discarding a possible duplicate says that it is the same payment as its twin."""
    key = ledger.payment.twin_key
    if key is None or not ledger.captures_in(State.DISCARDED):
        return None
    ledger.edit().twin_key = None
    return book.root(key) if book.payment(key).shares and _is_free(book.ledger(key)) else None


def _may_be_one(suspect: Ledger, twin: Ledger, book: Book) -> bool:
    is_distinct = twin.key in map(book.root, suspect.payment.distinct_keys)
    return twin is not suspect and _is_free(twin) and not is_distinct


def _is_free(twin: Ledger) -> bool:
    return twin.paid_in is not None and not twin.payment.is_tied


def _pair(suspect: Ledger, twin: Ledger) -> None:
    if suspect.payment.twin_key != twin.key:
        suspect.edit().twin_key = twin.key
        twin.edit().suspect_key = suspect.key


def _of_either_side(notice: Notice, keys: tuple[str, ...], book: Book) -> list[str]:
    return [
        key
        for key in keys
        if book.payment(key).untied_side == EITHER_SIDE and account_in(key) == notice.account.name
        for each in book.ledger(key).captures
        if each.amount == notice.movement.amount and abs(each.time_ms - notice.time_ms) <= WINDOW_MS
    ]
