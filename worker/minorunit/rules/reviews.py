"""Changes that come with no callback: a new price, a discard, an audit's mending."""

from collections.abc import Iterable, Iterator
from functools import reduce

from msgspec.structs import replace

from minorunit.contracts.event import OrderStatus
from minorunit.rules.admission import holding, shares
from minorunit.rules.admission.cover import debt_of, price_in
from minorunit.rules.book import Book, Wish
from minorunit.rules.difference import division, posting
from minorunit.rules.difference.publisher import Cause, Publisher
from minorunit.rules.facts import decisions
from minorunit.rules.facts.kinds import State
from minorunit.rules.identity import orders, ties, twins
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import MICROS, Share, Side, Standing, Terms, Worth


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
        _adopt(ledger, reference, book, publisher)
    for doubt in shares.doubts(ledger):
        if doubt.letter_id == letter_id:
            doubt.fact.reference = reference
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


def settle(ledger: Ledger, cause: Cause, book: Book, publisher: Publisher) -> None:
    """Publishes whatever its orders have not been told."""
    publisher.publish_money(ledger, cause)
    for share in ledger.payment.shares:
        publisher.publish_status(ledger, share, cause)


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
    for key in keys:
        review_payment(key, book, publisher)
    if reference:
        review_order(reference, book, publisher)
        for side in filter(None, (book.order(reference).live, book.order(reference).test)):
            publish_statuses(reference, side, "audit", book, publisher)


def review_order(reference: str, book: Book, publisher: Publisher) -> None:
    """Publishes what a new record has changed, and what an earlier release left wrong."""
    if keys := book.order(reference).unsettled_keys:
        book.edit_order(reference).unsettled_keys = ()
        for key in keys:
            review_payment(key, book, publisher)
    if reference in book.repriced:
        reprice(reference, book, publisher)


def reprice(reference: str, book: Book, publisher: Publisher) -> None:
    former, order = book.repriced.pop(reference), book.order(reference)
    for ledger in map(book.ledger, orders.orderless_named_by(reference, book)):
        _adopt(ledger, reference, book, publisher)
    for side in filter(None, (order.live, order.test)):
        if former and order.price and order.price.recurring and not former.recurring:
            _keep_shipped(reference, side, former, book)
        if order.price and order.price.fx:
            _pin_quote(reference, side, order.price, book)
        publish_statuses(reference, side, "price", book, publisher)


def _adopt(ledger: Ledger, reference: str, book: Book, publisher: Publisher) -> None:
    """Gives its order to a payment that was published with none, or with an unknown one."""
    payment = ledger.edit()
    if len(payment.shares) != 1 or ledger.is_divided:
        return
    if book.order((share := payment.shares[0]).reference).price:
        return
    if share.reference is None:
        with posting.changing(share, ledger, book):
            share.reference = reference
        publisher.publish_status(ledger, share, "reference", even_if_same=True)
    elif not payment.is_attached:
        payment.shares.insert(0, Share(reference, bill=share.bill))
        share.bill = payment.named_reference = None
    settle(ledger, "reference", book, publisher)


def _pin_quote(reference: str, side: Side, price: Terms, book: Book) -> None:
    """What was published before there was a quote counts at the first, whatever the next says."""
    converted, _ = price_in(price, price.fx.currency if price.fx else "", book.policy)
    for ledger, share in listed_shares(reference, side, book) if converted.minor else ():
        if share.worth is None and share.published.keys() == {converted.currency}:
            with posting.changing(share, ledger, book):
                share.worth = Worth(price.currency, price.minor * MICROS, converted.minor)


def publish_statuses(
    reference: str, side: Side, cause: Cause, book: Book, publisher: Publisher
) -> None:
    """The order's, or for a recurring one that of each of its latest payments."""
    price, listed = book.order(reference).price, listed_shares(reference, side, book)
    if not listed and side.payment_keys and price and not price.recurring:
        listed = [(book.ledger(side.payment_keys[-1]), Share(reference))]
    for ledger, share in listed if price and price.recurring else listed[-1:]:
        publisher.publish_status(ledger, share, cause)


def _keep_shipped(reference: str, side: Side, former: Terms, book: Book) -> None:
    """An order that becomes recurring does not ship again for the payments that it has had."""
    for ledger, share in listed_shares(reference, side, book) if side.standing.has_shipped else ():
        price = replace(former, recurring=True, ids=(), account=None)
        share.standing = Standing(None, True, side.standing.waiver, price)
        status = debt_of(price, side, share, book.policy).status
        share.standing = replace(share.standing, status=status)
        ledger.edit()


def listed_shares(reference: str, side: Side, book: Book) -> list[tuple[Ledger, Share]]:
    ledgers = map(book.ledger, dict.fromkeys(map(book.root, side.payment_keys)))
    return [
        (e, share) for e in ledgers for share in e.payment.shares if share.reference == reference
    ]
