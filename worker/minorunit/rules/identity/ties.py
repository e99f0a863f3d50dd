"""One payment under several ids. A tie is the union of their facts."""

from collections.abc import Iterable

from minorunit.rules.book import Book
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Alias, Payment, Side


def keys_tied_by(notice: Notice, book: Book) -> list[str]:
    """Where the payments are kept that it says are one."""
    roots = list(dict.fromkeys(map(book.root, notice.keys)))
    if notice.follows_a_payment and len(roots) > 1 and notice.keys[-1] not in roots:
        # A refund stays with the payment that it came to first, and ties no other to that.
        own = book.root(notice.keys[-1])
        if own != roots[0] and sum(bool(book.ledger(each).captures) for each in roots) > 1:
            return [own]
    return roots


def known_among(keys: Iterable[str], book: Book) -> list[str]:
    return [each for each in keys if each in book.documents]


def can_be_one(keys: Iterable[str], book: Book) -> bool:
    """Not if they were published in two currencies, or as live and as test money."""
    known = known_among(keys, book)
    if len(known) < 2:
        return True
    ledgers = [book.ledger(each) for each in known if book.payment(each).shares]
    currencies = {each.paid_in for each in ledgers} - {None}
    return len(currencies) < 2 and len({each.payment.is_test for each in ledgers}) < 2


def join(keys: list[str], book: Book) -> Ledger:
    """Keeps them under one key, to which the others lead from now on."""
    if len(keys) == 1:
        return book.ledger(keys[0])
    if not known_among(keys[1:], book):
        return join_into(keys[0], keys[1:], book)

    def lightness(key: str) -> tuple[bool, ...]:
        payment = book.payment(key)
        is_paid = bool(payment.shares) and book.ledger(key).paid_in is not None
        return not is_paid, not payment.shares, not payment.facts, key not in book.documents

    # What is kept already stays where it is, so that ids never lead through a long chain.
    root, *others = sorted(keys, key=lightness)
    return join_into(root, others, book)


def join_into(root: str, keys: list[str], book: Book) -> Ledger:
    ledger = book.ledger(root)
    for key in keys:
        if isinstance(other := book.documents.get(key), Payment):
            for share in other.shares:
                share.payment_id = share.payment_id or id_in(key)
            _take_in(ledger, book.ledger(key).payment, book)
        book.put(key, Alias(root))
    ledger.edit()
    return ledger


def _take_in(ledger: Ledger, other: Payment, book: Book) -> None:
    payment = ledger.edit()
    for fact in other.facts:
        ledger.add(fact)
    payment.shares += other.shares
    payment.is_tied |= other.is_tied
    payment.untied_side = payment.untied_side or other.untied_side
    payment.twin_key = payment.twin_key or other.twin_key

    def firmness(each: Payment) -> tuple[bool, ...]:
        is_expected = book.order(each.named_reference).payment_terms is not None
        return each.is_attached, is_expected, each.named_reference is not None

    firmest = max(payment, other, key=firmness)
    payment.named_reference, payment.is_attached = firmest.named_reference, firmest.is_attached
    for wish, watchers in (other.watchers or {}).items():
        payment.watchers = payment.watchers or {}
        payment.watchers.setdefault(wish, {}).update(watchers)
    if other.own_side:
        side = payment.own_side = payment.own_side or Side()
        side.add(other.own_side)
        side.sequence = max(side.sequence, other.own_side.sequence)
        side.history += other.own_side.history
        side.corrections += other.own_side.corrections
