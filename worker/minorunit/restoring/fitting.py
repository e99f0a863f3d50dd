"""Adds the facts that records do not show, so that a payment's position is what was published.

A duplicate leaves no event, and an event names neither its capture nor its dispute's stage.
"""

from msgspec.structs import replace

from minorunit.restoring.running_totals import untold_rises
from minorunit.rules.book import Book
from minorunit.rules.difference import division, posting
from minorunit.rules.facts.kinds import Capture, Note, Refund, Reversal, State
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import disputes, portions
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
    if ledger.is_shared and any(division.differences(ledger)):
        _leave_as_published(ledger, book)


def use_up_waiver(side: Side) -> None:
    """By what was paid afterwards."""
    if waiver := side.standing.waiver:
        captured_minor = side.totals.get(waiver.currency, NOTHING).captured_minor
        micros = min(waiver.micros, (waiver.price_minor - captured_minor) * MICROS)
        side.standing = replace(
            side.standing, waiver=replace(waiver, micros=micros) if micros > 0 else None
        )


def _leave_as_published(ledger: Ledger, book: Book) -> None:
    """Corrections have moved what went back between shares, so its events name the wrong orders.

    The money stays where it is, and the payment's next callback asks whose it was.
    """
    for fact in ledger.payment.facts:
        if fact.portions_minor:
            ledger.set_portions(fact, None, None)
    for share, target in zip(ledger.payment.shares, division.divide(ledger), strict=False):
        for currency, sums in list(share.published.items()):
            # A correction looks like a capture, or like its reversal.
            moved_minor = target.get(currency, NOTHING).captured_minor - sums.captured_minor
            is_loss = not ledger.admitted.sums(currency).refunded_minor
            back = Sums(lost_minor=moved_minor) if is_loss else Sums(refunded_minor=moved_minor)
            with posting.changing(share, ledger, book):
                posting.add_money(share, currency, replace(back, captured_minor=moved_minor))


def _raise_refunds(ledger: Ledger, currency: str, published: Sums) -> None:
    def is_short() -> bool:
        return ledger.admitted.sums(currency).refunded_minor < published.refunded_minor

    if not is_short():
        return
    told, failures = portions.refunds_in(ledger.payment.facts, currency), ledger.admitted.failures
    # The published sum is the last total only if no callback is still on its way. So it is
    # trusted only where it matters whose each refund was.
    last_minor = published.refunded_minor if ledger.is_shared else None
    for rise in untold_rises(told, list(failures.values()), last_minor):
        ledger.add(rise)
    if is_short():
        ever_minor = published.refunded_minor + sum(each.minor for each in failures.values())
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
