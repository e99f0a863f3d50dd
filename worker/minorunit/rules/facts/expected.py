"""Keeping each order's expected records: one for a payment, one for a payout."""

from collections.abc import Collection

from msgspec.structs import replace

from minorunit.contracts.expected import Expected
from minorunit.contracts.times import rfc3339
from minorunit.rules.book import Book, Wish
from minorunit.rules.identity.keys import link_key
from minorunit.rules.stored import Link, Quote, Terms, Version

KINDS = ("payment", "payout")


def link_keys(expected: Expected) -> set[str]:
    return {link_key(account, e) for e in expected.ids for account in (expected.account, None)}


def record_expected(
    book: Book, reference: str, expected: Expected | None, version: Version
) -> None:
    """The newest record wins, also when old ones are read again. None withdraws both."""
    for kind in (expected.kind,) if expected else KINDS:
        order = book.order(reference)
        if _is_newer(version, order.payout_version if kind == "payout" else order.payment_version):
            setattr(book.edit_order(reference), f"{kind}_version", version)
            if expected:
                _set(book, expected, terms_of(expected), version[2])
            else:
                _withdraw(book, reference, kind)


def record_fetched(book: Book, expected: Expected, now_ms: int) -> None:
    """Keeps a source's answer, so that a reconciliation and a payment's story can show it."""
    _set(book, expected, replace(terms_of(expected), is_fetched=True), now_ms)


def forget_fetched(book: Book, reference: str, still_known: Collection[str]) -> None:
    """The source now has only these kinds of record for the reference."""
    for kind in KINDS:
        terms = book.order(reference).terms(kind)
        if terms and terms.is_fetched and kind not in still_known:
            _withdraw(book, reference, kind)


def terms_of(expected: Expected) -> Terms:
    fx = expected.fx
    return Terms(
        expected.amount.minor,
        expected.amount.currency,
        expected.allow_partial,
        expected.recurring,
        expected.basis == "subtotal",
        expected.ids,
        expected.account,
        Quote(fx.currency, fx.rate, fx.source, rfc3339(fx.captured_at)) if fx else None,
    )


def _set(book: Book, expected: Expected, terms: Terms, time_ms: int) -> None:
    order, letters_too = book.edit_order(expected.reference), book.policy.auto_replay
    is_news = order.terms(expected.kind) != terms
    if is_news:
        if expected.kind == "payment":
            if order.live or order.test or terms.ids or order.orderless_keys:
                book.repriced.setdefault(expected.reference, order.price)
            order.payment_terms, order.withdrawn_terms = terms, None
        else:
            order.payout_terms = terms
        order.expected_since_ms = order.expected_since_ms or time_ms
        book.wake(order, Wish.RECORD, letters_too=letters_too)
    for key in (link_key(expected.account, each) for each in expected.ids):
        if is_news or book.link(key).reference != expected.reference:
            link = book.edit(key, Link)
            link.reference = expected.reference
            book.wake(link, Wish.NEWS, letters_too=letters_too)


def _withdraw(book: Book, reference: str, kind: str) -> None:
    order = book.edit_order(reference)
    if kind == "payout":
        order.payout_terms = None
    else:
        order.payment_terms, order.withdrawn_terms = None, order.price


def _is_newer(version: Version, known: Version | None) -> bool:
    if known is None:
        return True
    (partition, offset, time_ms), (known_partition, known_offset, known_time_ms) = version, known
    if partition != known_partition:
        return time_ms >= known_time_ms
    # A later time at a lower offset means that the topic was made anew.
    return offset >= known_offset or time_ms > known_time_ms
