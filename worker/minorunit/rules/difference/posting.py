"""Changes to a share. Each keeps its order's sums in step."""

from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from minorunit.rules.admission.cover import balance_of
from minorunit.rules.book import MOST_LISTED, Book, with_latest
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import MICROS, NOTHING, Balance, Share, Standing, Subtotal, Sums, Worth


@contextmanager
def changing(share: Share, ledger: Ledger, book: Book) -> Iterator[None]:
    _post(share, ledger, book, -1)
    yield
    _post(share, ledger, book, 1)


def _post(share: Share, ledger: Ledger, book: Book, sign: int) -> None:
    ledger.edit()
    if not (share.published or share.subtotal):
        return
    side = book.edit_side(ledger, share.reference)
    if ledger.is_payout:
        side.payouts = side.payouts or Balance()
        side.payouts.add(balance_of(share), sign)
    else:
        side.add(balance_of(share), sign)
        if sign > 0 and share.reference and ledger.key not in side.payment_keys:
            for key in side.payment_keys[: 1 - MOST_LISTED]:
                side.earlier_keys = book.with_kept(side.earlier_keys, key)
            side.payment_keys = with_latest(side.payment_keys, ledger.key)


def add_money(share: Share, currency: str, change: Sums) -> None:
    sums = share.published[currency] = share.published.get(currency, NOTHING).plus(change)
    if sums == NOTHING:
        del share.published[currency]


def add_worth(share: Share, worth: Worth | None) -> None:
    """Before the money that it is the worth of."""
    if worth is None:
        return
    earlier = share.worth
    if earlier is None and worth.currency in share.published:
        minor = share.published[worth.currency].captured_minor
        earlier = Worth(worth.currency, minor * MICROS, minor)
    if earlier and earlier.currency == worth.currency and share.published:
        worth = Worth(worth.currency, earlier.micros + worth.micros, earlier.minor + worth.minor)
    share.worth = worth


def set_subtotal(share: Share, subtotal: Subtotal | None, ledger: Ledger, book: Book) -> None:
    """A waiver shrinks by what the payment turns out to have paid of the price."""
    before_micros = _adjustment_micros(share)
    with changing(share, ledger, book):
        share.subtotal = subtotal
    price = book.order(share.reference).price
    rise_micros = _adjustment_micros(share) - before_micros
    if price and price.is_subtotal and rise_micros > 0 and share.published:
        holder = share if price.recurring else book.edit_side(ledger, share.reference)
        if waiver := holder.standing.waiver:
            holder.standing = replace(holder.standing, waiver=waiver.less(rise_micros))


def _adjustment_micros(share: Share) -> int:
    """Of all that it captured, whatever has gone back."""
    captured = {currency: Sums(each.captured_minor) for currency, each in share.published.items()}
    cover = balance_of(replace(share, published=captured)).cover
    return sum(each.adjustment_micros for each in cover.values())


def put_in_order(ledger: Ledger, book: Book) -> None:
    """After a tie: one share for each order and bill, and first the one that has the rest."""
    payment = ledger.edit()
    has_order = any(e.reference and not e.bill and _has_captures(e) for e in payment.shares)
    if has_order and not ledger.is_divided:
        for each in payment.shares:
            each.bill = each.bill if each.reference else None
    kept: list[Share] = []
    for share in sorted(
        payment.shares, key=lambda e: (not _has_captures(e), bool(e.bill), not e.reference)
    ):
        alike = (e for e in kept if e.reference == share.reference)
        into = next((e for e in alike if e.bill == share.bill or not (e.bill and share.bill)), None)
        if into is None:
            kept.append(share)
        else:
            _merge(into, share, ledger, book)
    payment.shares = kept


def _merge(into: Share, other: Share, ledger: Ledger, book: Book) -> None:
    _post(other, ledger, book, -1)
    with changing(into, ledger, book):
        if into.worth:
            add_worth(into, other.worth)
        into.worth = into.worth or other.worth
        for currency, sums in other.published.items():
            add_money(into, currency, sums)
        into.bill, into.subtotal = into.bill or other.bill, into.subtotal or other.subtotal
        into.is_stray &= other.is_stray
        into.standing = joined(into.standing, other.standing)


def joined(one: Standing, other: Standing) -> Standing:
    """Of two that turn out to be one payment's."""
    latest = max(one, other, key=lambda each: each.sequence)
    shipped = max(one, other, key=lambda each: each.has_shipped)
    return replace(shipped, status=latest.status or shipped.status, sequence=latest.sequence)


def drop_empty(ledger: Ledger) -> None:
    shares = ledger.payment.shares
    kept = [each for each in shares if each.published or each.subtotal]
    ledger.edit().shares = kept or shares[:1]


def _has_captures(share: Share) -> bool:
    return bool(share.subtotal) or any(each.captured_minor for each in share.published.values())
