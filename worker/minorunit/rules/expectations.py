"""Keeping each order's expected amount."""

from minorunit.contracts.expected import Expected
from minorunit.rules.state import Book, OrderState, link_key

Version = tuple[int, int, int]
"""A record's partition, offset and time."""


def record_expected(
    book: Book, reference: str, expected: Expected | None, version: Version
) -> None:
    """The newest record wins, also when old ones are read again. None withdraws it."""
    if not _is_newer(version, book.order(reference)):
        return
    order = book.edit_order(reference)
    order["version"] = list(version)
    order.pop("fetched", None)
    if expected is None:
        order.pop("expected", None)
    else:
        _set(book, expected)


def record_fetched(book: Book, expected: Expected) -> None:
    """Keeps a source's answer, so that a reconciliation and a payment's story can show it."""
    _set(book, expected)
    book.edit_order(expected.reference)["fetched"] = True


def forget_fetched(book: Book, reference: str) -> None:
    """The source no longer knows this reference."""
    if book.order(reference).get("fetched"):
        order = book.edit_order(reference)
        del order["fetched"], order["expected"]


def _set(book: Book, expected: Expected) -> None:
    order = book.edit_order(expected.reference)
    fields = expected.to_json()
    del fields["reference"]
    is_news = order.get("expected") != fields
    if is_news:
        order["expected"] = fields
        book.wake(order)
    if expected.provider_payment_id:
        key = link_key(expected.provider_payment_id)
        if is_news or book.payment(key).get("reference") != expected.reference:
            link = book.edit_payment(key)
            link["reference"] = expected.reference
            book.wake(link)


def _is_newer(version: Version, order: OrderState) -> bool:
    if "version" not in order:
        return True
    partition, offset, time_ms = version
    known_partition, known_offset, known_time_ms = order["version"]
    if partition != known_partition:
        return time_ms >= known_time_ms
    # A later time at a lower offset means that the topic was made anew.
    return offset >= known_offset or time_ms > known_time_ms
