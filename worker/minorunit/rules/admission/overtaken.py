"""Whether an order was paid before its refunds, though subscribers heard of those first."""

from typing import NamedTuple

from msgspec.structs import replace

from minorunit.rules.admission.cover import Debt, balance_of, debt_of
from minorunit.rules.book import Book
from minorunit.rules.facts.kinds import Capture, Refund, State
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import disputes
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import MICROS, Balance, Share, Side, Terms


class Paying(NamedTuple):
    ledger: Ledger
    share: Share


def was_paid(own: Paying, price: Terms, side: Side, book: Book, *, is_approved: bool) -> bool:
    """At its last capture, by the provider's time.

    More than the price was meant for some other price, unless an operator has approved it.
    """
    if price.recurring:
        (before,) = _at_last_capture([own], balance_of(own.share))
        debt = debt_of(price, side, before, book.policy)
    else:
        listed = listed_shares(own.share.reference, side, book)
        balance = Balance(dict(side.totals), dict(side.cover), side.presumed_at_ms)
        for (_, share), before in zip(listed, _at_last_capture(listed, side), strict=True):
            balance.add(balance_of(share), -1)
            balance.add(balance_of(before))
        debt = Debt(price, balance, side.standing.waiver, book.policy)
    tolerance_micros = book.policy.tolerance_minor.get(price.currency, 0) * MICROS
    return debt.is_paid and (is_approved or debt.left_micros >= -tolerance_micros)


def listed_shares(reference: str | None, side: Side, book: Book) -> list[Paying]:
    """Those of the order's latest payments that the batch has."""
    keys = dict.fromkeys(book.root(each) for each in side.payment_keys if each in book.keys)
    return [
        Paying(ledger, share)
        for ledger in map(book.ledger, keys)
        for share in ledger.payment.shares
        if share.reference == reference
    ]


def _at_last_capture(listed: list[Paying], whole: Balance) -> list[Share]:
    """Each share, without the refunds that came later."""
    captures = [each for paying in listed for each in _published_captures(paying)]
    captured_minor = sum(e.captured_minor for _, share in listed for e in share.published.values())
    is_all = captured_minor == sum(each.captured_minor for each in whole.totals.values())
    if is_all and len(captures) == 1 and not (captures[0].is_running and captures[0].time_ms):
        # Nothing is refunded before the only capture. A running total may stand for several.
        last_ms = 0
    elif captures and all(each.time_ms for each in captures):
        last_ms = max(each.time_ms for each in captures)
    else:
        return [share for _, share in listed]
    return [_without_refunds_since(last_ms, each) for each in listed]


def _published_captures(paying: Paying) -> list[Capture]:
    ledger, share = paying
    return [
        each
        for each in ledger.admitted.captures
        if each.event_id is not None and not ledger.admitted.is_reversed(each)
        if each.bill in (None, share.bill) or not ledger.is_divided
    ]


def _without_refunds_since(since_ms: int, paying: Paying) -> Share:
    """What a bank has taken stays gone, also where it is told as a refund."""
    ledger, share = paying
    if any(disputes.losses_of(ledger.admitted.steps)):
        return share
    refunds = (
        e for e in ledger.payment.facts if isinstance(e, Refund) and e.state is State.ADMITTED
    )
    earlier = Tally(each for each in refunds if each.time_ms < since_ms or each.is_chargeback)
    published = {
        currency: replace(
            sums, refunded_minor=min(sums.refunded_minor, earlier.sums(currency).refunded_minor)
        )
        for currency, sums in share.published.items()
    }
    return replace(share, published=published)
