"""Adds the facts that records do not show, so that a payment's position is what was published.

A duplicate leaves no event, and an event names neither its capture nor its dispute's stage.
"""

from msgspec.structs import replace

from minorunit.rules.book import Book
from minorunit.rules.difference import division, posting
from minorunit.rules.facts.kinds import Capture, Note, Refund, Reversal, State
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import disputes
from minorunit.rules.stored import MICROS, NOTHING, Balance, Side, Sums


def fit(ledger: Ledger, book: Book) -> None:
    shares = ledger.payment.shares
    placed = next((each for each in shares if each.reference), None)
    if placed and len(shares) > 1:
        # A late reference moves no money between references, so its events are under both.
        for each in shares if not ledger.is_divided else ():
            if each.reference is None:
                with posting.changing(each, ledger, book):
                    each.reference = placed.reference
        posting.put_in_order(ledger, book)
        posting.drop_empty(ledger)
    published = Balance()
    for share in ledger.payment.shares:
        published.add(Balance(share.published))
        if (subtotal := division.subtotal_of(share, ledger)) != share.subtotal:
            with posting.changing(share, ledger, book):
                share.subtotal = subtotal
    for currency in {**published.totals, **ledger.admitted.position()}:
        sums = published.totals.get(currency, NOTHING)
        for mend in (_raise_refunds, _raise_captures, _set_extra, _set_losses, _lower_captures):
            if ledger.admitted.sums(currency).net_minor != sums.net_minor:
                mend(ledger, currency, sums)


def use_up_waiver(side: Side) -> None:
    """By what was paid afterwards."""
    if waiver := side.standing.waiver:
        captured_minor = side.totals.get(waiver.currency, NOTHING).captured_minor
        micros = min(waiver.micros, (waiver.price_minor - captured_minor) * MICROS)
        side.standing = replace(
            side.standing, waiver=replace(waiver, micros=micros) if micros > 0 else None
        )


def _raise_refunds(ledger: Ledger, currency: str, published: Sums) -> None:
    def missing_minor() -> int:
        return published.refunded_minor - ledger.admitted.sums(currency).refunded_minor

    refunds = [e for e in ledger.payment.facts if isinstance(e, Refund) and e.currency == currency]
    rises = sorted((e for e in refunds if e.total_minor and e.minor), key=lambda e: e.total_minor)
    singles_minor = [each.minor for each in refunds if not each.total_minor]
    # A single refund that just fills a gap between the rises had its own rise told too.
    total_minor = 0
    for rise in rises:
        gap_minor = rise.total_minor - rise.minor - total_minor
        if gap_minor in singles_minor and gap_minor <= missing_minor():
            singles_minor.remove(gap_minor)
            own_id = f"{rise.id.rpartition('#')[0]}#total:{total_minor}-{total_minor + gap_minor}"
            ledger.add(Refund(own_id, gap_minor, currency, total_minor=total_minor + gap_minor))
        total_minor = rise.total_minor
    if missing_minor() > 0:
        failed_minor = sum(each.minor for each in ledger.admitted.failures.values())
        ever_minor = published.refunded_minor + failed_minor
        own_id = f"{id_in(ledger.key)}#total:-{ever_minor}"
        ledger.add(Refund(own_id, 0, currency, total_minor=ever_minor))


def _raise_captures(ledger: Ledger, currency: str, published: Sums) -> None:
    if ledger.admitted.sums(currency).captured_minor < published.captured_minor:
        after_ms = max((each.time_ms for each in ledger.admitted.reversals), default=-1) + 1
        whole = Capture(
            id_in(ledger.key), published.captured_minor, currency, after_ms, is_running=True
        )
        # Parts that failed are taken off it.
        whole.minor += published.captured_minor - ledger.admitted.change_by(whole).captured_minor
        whole.minor -= ledger.admitted.sums(currency).captured_minor
        ledger.add(whole)


def _set_extra(ledger: Ledger, currency: str, published: Sums) -> None:
    missing_minor = published.extra_minor - ledger.admitted.sums(currency).extra_minor
    standing = [each for each in ledger.admitted.captures if not ledger.admitted.is_reversed(each)]
    if missing_minor and standing:
        last = max(standing, key=lambda each: (each.extra_minor or 0, each.minor))
        told_ms = max(e.time_ms for e in ledger.payment.facts if isinstance(e, Capture | Note))
        extra_minor = max((last.extra_minor or 0) + missing_minor, 0)
        ledger.add(replace(last, extra_minor=extra_minor, time_ms=told_ms, event_id=None))


def _set_losses(ledger: Ledger, currency: str, published: Sums) -> None:
    """The outcome that stood need not be the latest, and one dispute may have had several ids."""
    for dispute in disputes.disputes_of(ledger.admitted.steps):
        excess_minor = ledger.admitted.sums(currency).lost_minor - published.lost_minor
        last = dispute[-1]
        if last.currency == currency and abs(excess_minor) >= last.minor:
            ledger.set_state(last, State.WAITING)
            for each in dispute:
                each.takes_money = excess_minor < 0 and each is last
            ledger.set_state(last, State.ADMITTED)


def _lower_captures(ledger: Ledger, currency: str, published: Sums) -> None:
    excess_minor = ledger.admitted.sums(currency).captured_minor - published.captured_minor
    if excess_minor > 0:
        own_id = f"{id_in(ledger.key)}#unknown"
        ledger.add(Reversal(own_id, excess_minor, currency, takes="part", part=own_id))
