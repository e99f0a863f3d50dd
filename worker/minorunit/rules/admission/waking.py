"""Signs a wait or a dead letter up for just the changes that could end it, and wakes it."""

from collections.abc import Iterator

from minorunit.contracts.reasons import Reason
from minorunit.rules.admission.rulings import Admit, Refuse, Request, Skip, Wait
from minorunit.rules.book import Book, Wish, watch, with_latest
from minorunit.rules.facts.kinds import Capture, Note, Refund
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity import orders, unnamed
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Link, Listing, Payment, Watched


def sign_up(request: Request, ruling: Refuse | Wait, watcher_id: str) -> None:
    for document, wish in _wishes(request, ruling):
        watch(document, wish, watcher_id, isinstance(ruling, Refuse))


def _wishes(request: Request, ruling: Refuse | Wait) -> Iterator[tuple[Watched, Wish]]:
    notice, ledger, book = request.notice, request.ledger, request.book
    payment = ledger.edit()
    yield payment, Wish.NEWS
    if payment.twin_key and not notice.follows_a_payment:
        yield book.ledger(payment.twin_key).edit(), Wish.NEWS
    names_its_payment = notice.follows_a_payment and not notice.names_no_payment
    if names_its_payment and (ledger.captures or isinstance(ruling, Wait)):
        return

    references = [request.reference] if request.reference else []
    if not (request.terms or payment.is_attached or ledger.paid_in):
        references += orders.candidates(notice, payment.references, book)
        yield from ((each, Wish.NEWS) for each in _leads(notice, ledger, book))
    elif notice.names_no_payment:
        yield from ((each, Wish.NEWS) for each in _leads(notice, ledger, book))
    reason = ruling.reason if isinstance(ruling, Refuse) else None
    for order in map(book.edit_order, dict.fromkeys(references)):
        if notice.follows_a_payment:
            yield order, Wish.MONEY_IN
        if reason or not notice.follows_a_payment:
            yield order, Wish.RECORD
        is_recurring = order.payment_terms and order.payment_terms.recurring
        if reason in (Reason.OVERPAID, Reason.AMOUNT_MISMATCH) and not is_recurring:
            yield order, Wish.MONEY_OUT
        if isinstance(request.fact, Capture) and not ledger.is_payout:
            order.pending_keys = with_latest(order.pending_keys, ledger.key)


def _leads(notice: Notice, ledger: Ledger, book: Book) -> Iterator[Watched]:
    """The ids through which it may yet find its order, or its payment."""
    for key in (*orders.link_keys(notice), *orders.subscription_keys(notice)):
        if key in book.keys:
            yield book.edit(key, Link)
    for key in map(book.root, orders.related_keys(notice)):
        if key in book.keys and key != ledger.key:
            yield book.edit(key, Payment)
    if notice.names_no_payment:
        for key in unnamed.shared_keys(notice, notice.movement.related_ids):
            yield book.edit(key, Listing)


def sign_off(notice: Notice, ledger: Ledger, book: Book) -> None:
    """From its payment, and from the places that many share and that would otherwise grow."""
    watcher_ids = notice.waiting_id, notice.attempt.letter_id
    if _forget(ledger.payment, watcher_ids):
        ledger.edit()
    if notice.follows_a_payment and not notice.names_no_payment:
        return
    for key in map(book.root, orders.lead_keys(notice)):
        if isinstance(lead := book.documents.get(key), Watched) and _forget(lead, watcher_ids):
            book.changed_documents[key] = lead
    for reference in (*notice.references, *ledger.payment.references):
        if _forget(book.order(reference), watcher_ids):
            book.edit_order(reference)


def after_holding(request: Request) -> None:
    """What waited for a payment is now held behind it."""
    request.book.wake(request.ledger.payment, Wish.NEWS)
    if request.reference:
        request.book.wake(request.book.edit_order(request.reference), Wish.MONEY_IN)


def after_admitting(request: Request, ruling: Admit | Skip) -> None:
    if request.ledger.payment.watchers and _bears_on_others(request, ruling):
        request.book.wake(request.ledger.payment, Wish.NEWS)


def _bears_on_others(request: Request, ruling: Admit | Skip) -> bool:
    """Whether it can change the ruling on another of its payment's facts. Most refunds cannot."""
    fact, ledger = request.fact, request.ledger
    if isinstance(fact, Note):
        return fact.status == "canceled"
    if not isinstance(fact, Refund):
        return True
    # It may be one that is held in another telling, or the last of the money.
    is_unusual = request.notice.attempt.approval or not ledger.paid_in or ledger.admitted.steps
    is_last = ledger.admitted.sums(fact.currency).net_minor <= 0
    is_divided = len(ledger.payment.shares) > 1
    is_in_a_total = ledger.has_held and ledger.decided.refunds[fact.currency].has_totals
    return isinstance(ruling, Admit) and bool(is_unusual or is_last or is_divided or is_in_a_total)


def _forget(document: Watched, watcher_ids: tuple[str | None, ...]) -> bool:
    if not document.watchers:
        return False
    wishes = document.watchers.values()
    found = [ids.pop(each) for ids in wishes for each in watcher_ids if each and each in ids]
    document.watchers = {wish: ids for wish, ids in document.watchers.items() if ids} or None
    return bool(found)
