"""Changes to what is published that are no new movement: a tie, a discard, an audit's mending."""

from collections.abc import Iterable, Iterator
from functools import reduce

from minorunit.contracts.event import OrderStatus
from minorunit.rules import repricing
from minorunit.rules.admission import holding, whose
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.book import Book, Wish
from minorunit.rules.difference import division, posting
from minorunit.rules.difference.publisher import Publisher
from minorunit.rules.facts import decisions
from minorunit.rules.facts.kinds import State
from minorunit.rules.facts.notice import Attempt
from minorunit.rules.identity import ties, twins
from minorunit.rules.identity.keys import is_page
from minorunit.rules.ledger import Ledger
from minorunit.rules.settling import settle, settle_order
from minorunit.rules.stored import Page, Share


def join(keys: list[str], book: Book, publisher: Publisher) -> Ledger:
    """Makes them one payment, and takes back what was published twice."""
    known = [book.payment(each) for each in ties.known_among(keys, book)] if keys[1:] else []
    ledger = ties.join(keys, book)
    if len(known) > 1 and sum(bool(each.facts or each.watchers) for each in known) > 1:
        standings = [each.shareless_standing for each in known]
        if len(ledger.payment.shares) > 1:
            posting.put_in_order(ledger, book)
        for share in ledger.payment.shares[:1]:
            share.standing = reduce(posting.joined, standings, share.standing)
        book.wake(ledger.payment, Wish.NEWS)
        settle(ledger, "tie", book, publisher)
    return ledger


def mark_tied(ledger: Ledger, book: Book) -> None:
    if not ledger.payment.is_tied or ledger.payment.twin_key:
        payment = ledger.edit()
        payment.is_tied, payment.twin_key, payment.untied_side = True, None, None
        book.wake(payment, Wish.NEWS)


def join_confirmed_twin(ledger: Ledger, book: Book, publisher: Publisher) -> Ledger:
    twin_key = twins.confirmed_twin(ledger, book)
    if twin_key is None or not ties.can_be_one((twin_key, ledger.key), book):
        return ledger
    ledger = join([twin_key, ledger.key], book, publisher)
    mark_tied(ledger, book)
    if ledger.payment.shares[0].reference is None:
        # Its twin was published with no reference, which only the check can give it.
        for each in ledger.captures_in(State.DISCARDED):
            book.letter_changes += [(each.letter_id, "reopen")] if each.letter_id else []
            ledger.set_state(each, State.ADMITTED)
    return ledger


def attach(
    ledger: Ledger, letter_id: str, reference: str, book: Book, publisher: Publisher
) -> None:
    """An operator has named a dead letter's order. That may move what is published, too."""
    decisions.attach(ledger, letter_id, reference, book)
    if ledger.paid_in and ledger.payment.shares[0].reference is None:
        repricing.adopt(ledger, reference, book, publisher)


def answer_doubt(attempt: Attempt, ledger: Ledger, book: Book, publisher: Publisher) -> None:
    """An operator has said whose the published money was that went back."""
    if doubt := whose.doubts(ledger).get(attempt.letter_id or ""):
        minor, currency = doubt.amount.minor, doubt.amount.currency
        orders = whose.orders_of(ledger, currency)
        if attempt.shares_minor:
            orders = whose.published_orders(ledger, currency)
        told_minor = attempt.shares_minor or {attempt.attach_to or "": minor}
        if whose.fits(told_minor, minor, orders):
            ledger.set_portions(doubt.fact, attempt.attach_to, dict(told_minor))
            settle(ledger, "reference", book, publisher)


def catch_up(ledger: Ledger, reference: str | None, book: Book, publisher: Publisher) -> Ledger:
    """Publishes what a new price or an earlier release has left, of a payment and of its orders.

    Every step leaves nothing, so once in a batch is enough.
    """
    side = reference or "", ledger.payment.is_test
    if ledger.key in book.caught_up and side in book.caught_up:
        return ledger
    for each in dict.fromkeys(filter(None, (reference, *ledger.payment.references))):
        review_order(each, book, publisher)
    ledger, price = book.ledger(ledger.key), book.order(reference).price
    settle(ledger, "audit", book, publisher)
    if price and not price.recurring and not ledger.payment.shares:
        publisher.publish_status(ledger, Share(reference), "audit")
    book.caught_up.update((ledger.key, side))
    return ledger


def is_unsettled(ledger: Ledger, book: Book) -> bool:
    """Whether a review would have anything to publish."""
    return (
        any(division.differences(ledger))
        or any(wrong_renewals(ledger, book))
        or holding.change_due(ledger) in ("publish", "reopen")
        or has_untold_discard(ledger)
        or Wish.REVIEW in (ledger.payment.watchers or ())
    )


def wrong_renewals(ledger: Ledger, book: Book) -> Iterator[tuple[Share, OrderStatus, OrderStatus]]:
    """Its shares of recurring orders whose status, as last told, is not the true one."""
    for share in () if ledger.is_payout else ledger.payment.shares:
        order = book.order(share.reference)
        if order.price and order.price.recurring:
            side, told = order.side(ledger.payment.is_test), share.standing.status or "unpaid"
            status = debt_of(order.price, side, share, book.policy).status
            if status != told:
                yield share, told, status


def has_untold_discard(ledger: Ledger) -> bool:
    """Whether money has gone back of a discarded duplicate, and not yet of its twin."""
    is_confirmed = ledger.payment.twin_key is not None and bool(ledger.captures_in(State.DISCARDED))
    return is_confirmed and any(
        e.net_minor < e.paid_minor for e in ledger.decided.position().values()
    )


def review_payment(key: str, book: Book, publisher: Publisher) -> None:
    ledger = join_confirmed_twin(book.ledger(key), book, publisher)
    settle(ledger, "audit", book, publisher)
    holding.review(ledger, book)
    if ledger.payment.watchers:
        refused = (ledger.edit().watchers or {}).pop(Wish.REVIEW, {})
        book.letter_changes += ((each, "reopen") for each in refused)
        book.wake(ledger.payment, Wish.NEWS)


def review(reference: str | None, keys: Iterable[str], book: Book, publisher: Publisher) -> None:
    """`keys` are those of payments, or that of a page which a new price has not reached yet."""
    for key in keys:
        if not is_page(key):
            review_payment(key, book, publisher)
        elif reference and isinstance(page := book.documents.get(key), Page):
            repricing.reprice_page(page, reference, book, publisher)
    if reference:
        review_order(reference, book, publisher)
        settle_order(reference, "audit", book, publisher)


def review_order(reference: str, book: Book, publisher: Publisher) -> None:
    """Publishes what a new record has changed, and what an earlier release left wrong."""
    if keys := book.order(reference).unsettled_keys:
        book.edit_order(reference).unsettled_keys = ()
        for key in keys:
            review_payment(key, book, publisher)
    if reference in book.repriced:
        repricing.reprice(reference, book, publisher)
