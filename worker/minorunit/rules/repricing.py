"""What a new expected record changes for payments that are published already.

An order may have any number. A batch takes the latest, and leaves each page of earlier ones to a
later batch.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from minorunit.rules import settling
from minorunit.rules.admission.cover import price_in
from minorunit.rules.book import Book
from minorunit.rules.difference import posting
from minorunit.rules.difference.publisher import Publisher
from minorunit.rules.identity import orders
from minorunit.rules.identity.keys import is_page
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import MICROS, Page, Share, Terms, Worth


def keys_reached(reference: str, book: Book) -> list[str]:
    """Of the payments and pages that the order's new record may bear on."""
    order, keys = book.order(reference), orders.orderless_named_by(reference, book)
    for side in filter(None, (order.live, order.test)):
        if _bears_on_each(book.repriced[reference], order.price):
            keys += side.earlier_keys
        keys += side.payment_keys
    return keys


def _bears_on_each(former: Terms | None, price: Terms | None) -> bool:
    """Any other price is compared with the order's sums alone."""

    def basis(terms: Terms) -> tuple[object, ...]:
        quoted_in = terms.fx and terms.fx.currency
        return terms.minor, terms.currency, terms.recurring, terms.is_subtotal, quoted_in

    if price is None or not (price.recurring or price.fx):
        return False
    return former is None or basis(former) != basis(price)


def reprice(reference: str, book: Book, publisher: Publisher) -> None:
    keys = keys_reached(reference, book)
    former, order = book.repriced.pop(reference), book.order(reference)
    if former and order.price and order.price.recurring and not former.recurring:
        for side in filter(None, (order.live, order.test)):
            if side.standing.has_shipped:
                price = replace(former, recurring=True, ids=(), account=None)
                side.standing = replace(side.standing, price=price, sequence=side.sequence)
    _reprice_payments(keys, reference, book, publisher)


def reprice_page(page: Page, reference: str, book: Book, publisher: Publisher) -> None:
    _reprice_payments(orders.named_in(page, reference, book), reference, book, publisher)


def _reprice_payments(
    keys: Iterable[str], reference: str, book: Book, publisher: Publisher
) -> None:
    if (price := book.order(reference).price) is None:
        return
    for key in dict.fromkeys(map(book.root, keys)):
        if is_page(key):
            book.unread_pages.append((reference, key))
            continue
        adopt(ledger := book.ledger(key), reference, book, publisher)
        for share in [each for each in ledger.payment.shares if each.reference == reference]:
            _pin_quote(share, ledger, price, book)
            if price.recurring:
                settling.settle(ledger, "price", book, publisher)
    if not price.recurring:
        settling.settle_order(reference, "price", book, publisher)


def adopt(ledger: Ledger, reference: str, book: Book, publisher: Publisher) -> None:
    """Gives its order to a payment that was published with none, or with an unknown one.

    The order's record or an operator names the payment, so its amount is not in question.
    """
    shares = ledger.payment.shares
    if len(shares) != 1 or ledger.is_divided or book.order(shares[0].reference).price:
        return
    payment, share = ledger.edit(), shares[0]
    if share.reference is None:
        with posting.changing(share, ledger, book):
            share.reference = reference
        publisher.publish_status(ledger, share, "reference", even_if_same=True)
    elif not payment.is_attached:
        shares.insert(0, Share(reference, bill=share.bill))
        share.bill = payment.named_reference = None
    settling.settle(ledger, "reference", book, publisher)


def _pin_quote(share: Share, ledger: Ledger, price: Terms, book: Book) -> None:
    """What was published before there was a quote counts at the first, whatever the next says."""
    if price.fx and share.worth is None and share.published.keys() == {price.fx.currency}:
        converted, _ = price_in(price, price.fx.currency, book.policy)
        if converted.minor:
            with posting.changing(share, ledger, book):
                share.worth = Worth(price.currency, price.minor * MICROS, converted.minor)
