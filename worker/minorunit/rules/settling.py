"""Publishes whatever subscribers have not been told of a payment, or of an order."""

from msgspec.structs import replace

from minorunit.rules.admission.cover import debt_of
from minorunit.rules.admission.overtaken import listed_shares
from minorunit.rules.book import Book
from minorunit.rules.difference.publisher import Cause, Publisher
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Share, Standing


def settle(ledger: Ledger, cause: Cause, book: Book, publisher: Publisher) -> None:
    for share in ledger.payment.shares:
        _keep_shipped(share, ledger, book)
    publisher.publish_money(ledger, cause)
    for share in ledger.payment.shares:
        publisher.publish_status(ledger, share, cause)


def settle_order(reference: str, cause: Cause, book: Book, publisher: Publisher) -> None:
    """Its status, or for a recurring one that of each of its latest payments."""
    order = book.order(reference)
    for side in filter(None, (order.live, order.test)):
        listed = listed_shares(reference, side, book)
        if order.price and order.price.recurring:
            for ledger, _ in listed:
                settle(ledger, cause, book, publisher)
        elif listed:
            publisher.publish_status(*listed[-1], cause)
        elif side.payment_keys:
            publisher.publish_status(book.ledger(side.payment_keys[-1]), Share(reference), cause)


def _keep_shipped(share: Share, ledger: Ledger, book: Book) -> None:
    """An order that becomes recurring does not ship again for the payments that it has had."""
    side = book.order(share.reference).side(ledger.payment.is_test)
    as_one = side.standing
    if as_one.price is None or share.standing.has_shipped or not share.published:
        return
    if share.standing.sequence <= as_one.sequence:
        share.standing = Standing(None, True, as_one.waiver, as_one.price)
        status = debt_of(as_one.price, side, share, book.policy).status
        share.standing = replace(share.standing, status=status)
        ledger.edit()
