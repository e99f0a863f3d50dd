"""Publishes whatever a share lacks of its admitted position, and an order of its status."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from minorunit.contracts.event import Kind, OrderStatus, Status
from minorunit.money import Money
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.admission.overtaken import Paying, was_paid
from minorunit.rules.admission.rulings import UNCHECKED, Admit
from minorunit.rules.book import Book, Wish
from minorunit.rules.difference import division, event_ids, posting
from minorunit.rules.difference.event_ids import Ids
from minorunit.rules.facts.kinds import (
    PLAIN_ID,
    SHARE,
    AnyFact,
    Capture,
    Claim,
    DisputeStep,
    Note,
    kind_of,
    status_of,
)
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import NOTHING, Origin, Position, Share, Side, Standing, Sums, Terms

Cause = Literal["price", "tie", "no_charge", "reference", "extra", "audit"]

_HISTORY_LENGTH = 200


class Published(Struct, gc=False):
    """An event, less what its callback says itself."""

    ids: Ids
    kind: Kind
    status: Status
    amount: Money | None
    reference: str | None
    account: str
    origin: Origin
    check: Admit = UNCHECKED
    net_change_minor: int = 0
    extra_change_minor: int = 0
    """The tips and surcharges in that."""
    totals: Sums = NOTHING
    sequence: int = 0
    order_status: OrderStatus | None = None
    ship: bool = False
    reversal: bool = False
    correction: Cause | None = None
    payment_id: str | None = None
    """Set on a correction."""
    is_further_share: bool = False
    """Another event of its callback has the fee."""
    letter_id: str | None = None
    """The dead letter that it resolves."""


class Admitted(Struct, frozen=True):
    """A fact that has just been admitted, and is to have an event of its own."""

    fact: AnyFact
    check: Admit
    reference: str | None
    share: Share | None


class _Gap(Struct, frozen=True):
    """What one event is to change."""

    share: Share
    currency: str
    change: Sums
    is_own: bool


class Publisher:
    def __init__(self, book: Book, received_at_ms: int) -> None:
        self.events: list[Published] = []
        self._book, self._received_at_ms = book, received_at_ms

    def publish_money(self, ledger: Ledger, cause: Cause, own: Admitted | None = None) -> None:
        """`own` takes its part of the difference. The rest are corrections."""
        shares = ledger.payment.shares
        if not shares and ledger.admitted.position():
            shares.append(Share(ledger.payment.named_reference))
        gaps = []
        for share, target in zip(shares, division.divide(ledger), strict=False):
            if (subtotal := division.subtotal_of(share, ledger)) != share.subtotal:
                posting.set_subtotal(share, subtotal, ledger, self._book)
            if target != share.published:
                gaps += _gaps(share, target, own)
        own_count = sum(each.is_own for each in gaps)
        if own and not own_count:
            no_gap = _Gap(own.share or Share(own.reference), "", NOTHING, is_own=True)
            self._tell_fact(ledger, own, no_gap, "")
        # What takes money goes first, so that no order is paid in passing.
        for gap in sorted(gaps, key=lambda each: each.change.net_minor):
            with posting.changing(gap.share, ledger, self._book):
                posting.add_money(gap.share, gap.currency, gap.change)
            if own and gap.is_own:
                mark = _share_mark(gap.share, shares) if own_count > 1 else ""
                self._tell_fact(ledger, own, gap, mark)
            elif gap.change.net_minor:
                self._tell_correction(ledger, gap, cause)
        if len(shares) > 1:
            posting.drop_empty(ledger)

    def publish_status(
        self, ledger: Ledger, share: Share, cause: Cause, *, even_if_same: bool = False
    ) -> None:
        """If that of the share's order is not the one that subscribers have."""
        order = self._book.order(share.reference)
        price, side = order.price, order.side(ledger.payment.is_test)
        if price and side.payment_keys and not ledger.is_payout:
            told = (share if price.recurring else side).standing.status or "unpaid"
            if even_if_same or debt_of(price, side, share, self._book.policy).status != told:
                self._tell_status(ledger, share, price, cause, UNCHECKED, None)

    def publish_joining(self, ledger: Ledger, own: Admitted, cause: Cause) -> None:
        """For a payment that joins its order and brings no new money: a free one, or a claim."""
        price, ids = self._book.order(own.reference).price, None
        if price is None or own.share is None or ledger.is_payout:
            return
        if isinstance(own.fact, Claim):
            ids = event_ids.of_fact(own.fact, ledger, own.fact.minor)
            own.fact.event_id = PLAIN_ID
        self._tell_status(ledger, own.share, price, cause, own.check, ids)

    def _tell_status(
        self,
        ledger: Ledger,
        share: Share,
        price: Terms,
        cause: Cause,
        check: Admit,
        ids: Ids | None,
    ) -> None:
        event = self._correction(ledger, share, "payment", "authorized", cause, ids)
        event.amount, event.check = Money(price.minor, price.currency), check
        self._tell(ledger, share, event)

    def _tell_fact(self, ledger: Ledger, own: Admitted, gap: _Gap, share_mark: str) -> None:
        fact, change = own.fact, gap.change
        moved_minor = change.refunded_minor if kind_of(fact) == "refund" else change.captured_minor
        amount = fact.amount
        if moved_minor or (share_mark and isinstance(fact, DisputeStep)):
            amount = Money(abs(moved_minor or change.lost_minor), gap.currency)
        ids = event_ids.of_fact(fact, ledger, amount.minor if amount else 0, share_mark)
        fact.event_id = PLAIN_ID if ids.is_plain else ids.event_id
        payment, reference = ledger.edit(), gap.share.reference
        type_ = ledger.kind_of(fact), status_of(fact)
        event = Published(ids, *type_, amount, reference, ledger.account, payment.origin, own.check)
        event.reversal = moved_minor < 0
        event.is_further_share = any(each.correction is None for each in self.events)
        self._tell(ledger, gap.share, event, change)

    def _tell_correction(self, ledger: Ledger, gap: _Gap, cause: Cause) -> None:
        net_minor = gap.change.net_minor
        kind: Kind = "payout" if ledger.is_payout else "payment"
        status: Status = "succeeded" if net_minor > 0 else "canceled"
        event = self._correction(ledger, gap.share, kind, status, cause)
        event.amount, event.reversal = Money(abs(net_minor), gap.currency), net_minor < 0
        self._tell(ledger, gap.share, event, gap.change)

    def _correction(
        self,
        ledger: Ledger,
        share: Share,
        kind: Kind,
        status: Status,
        cause: Cause,
        ids: Ids | None = None,
    ) -> Published:
        is_invoice = share.bill and not share.bill.startswith(SHARE)
        payment_id = (share.bill if is_invoice else share.payment_id) or id_in(ledger.key)
        if ids is None:
            side = self._book.edit_side(ledger, share.reference)
            side.corrections += 1
            type_ = f"{kind}.{status}"
            ids = event_ids.of_correction(ledger, payment_id, share.reference, type_, cause, side)
        event = Published(
            ids, kind, status, None, share.reference, ledger.account, ledger.payment.origin
        )
        event.correction, event.payment_id = cause, payment_id
        return event

    def _tell(self, ledger: Ledger, share: Share, event: Published, change: Sums = NOTHING) -> None:
        """Gives the event its place among its order's, and notes what subscribers now know."""
        book = self._book
        side, order = book.edit_side(ledger, share.reference), book.order(share.reference)
        note_event(side, side.sequence + 1, self._received_at_ms)
        event.sequence = side.sequence
        event.totals = _to_report(side.totals, event.amount.currency if event.amount else "")
        if not ledger.is_payout:
            event.net_change_minor, event.extra_change_minor = change.net_minor, change.extra_minor
        if order.watchers and change != NOTHING:
            book.wake(order, Wish.MONEY_IN if change.net_minor > 0 else Wish.MONEY_OUT)
        self.events.append(event)
        if order.price and not ledger.is_payout:
            self._give_status(event, Paying(ledger, share), order.price, side)

    def _give_status(self, event: Published, own: Paying, price: Terms, side: Side) -> None:
        """A refund that has overtaken its payment must not keep the order from shipping."""
        (ledger, share), book = own, self._book
        status = debt_of(price, side, share, book.policy).status
        is_approved = event.check.result == "approved"
        is_overtaken = (
            status == "part_refunded"
            and _may_ship(event, (share if price.recurring else side).standing)
            and was_paid(own, price, side, book, is_approved=is_approved)
        )
        event.order_status = "paid" if is_overtaken else status
        event.ship = _note_status(event.order_status, price, side, share)
        if price.recurring and all(each is not share for each in ledger.edit().shares):
            ledger.payment.shareless_standing = share.standing
        if is_overtaken:
            self._tell_status(ledger, share, price, event.correction or "tie", UNCHECKED, None)


def note_event(side: Side, sequence: int, received_at_ms: int) -> None:
    side.sequence = max(sequence, side.sequence)
    side.history = (*side.history[1 - _HISTORY_LENGTH :], received_at_ms)


def _may_ship(event: Published, before: Standing) -> bool:
    """It brings the order money, or the order's first price. A later price goes by what is left."""
    if before.has_shipped or event.correction == "audit":
        return False
    return event.net_change_minor > 0 or event.correction == "reference" or before.status is None


def _note_status(status: OrderStatus, price: Terms, side: Side, share: Share) -> bool:
    """True if this is the moment to ship."""
    is_paid, of_order, of_share = status == "paid", side.standing, share.standing
    side.standing = replace(of_order, status=status, has_shipped=of_order.has_shipped or is_paid)
    if not price.recurring:
        return is_paid and not of_order.has_shipped
    ships = is_paid and not (of_share.has_shipped or share.is_stray)
    if ships:
        side.renewal_price = replace(price, ids=(), account=None)
        of_share = replace(of_share, has_shipped=True, price=side.renewal_price)
    share.standing = replace(of_share, status=status, sequence=side.sequence)
    return ships


def _gaps(share: Share, target: Position, own: Admitted | None) -> list[_Gap]:
    """For each currency, what is the admitted fact's own doing, and what is not."""
    gaps = []
    for currency in {**share.published, **target}:
        change = target.get(currency, NOTHING).plus(share.published.get(currency, NOTHING), -1)
        own_change = _own_part(change, share, own) if own else NOTHING
        if own_change != NOTHING:
            gaps.append(_Gap(share, currency, own_change, is_own=True))
        if own_change != change:
            gaps.append(_Gap(share, currency, change.plus(own_change, -1), is_own=False))
    return gaps


def _own_part(change: Sums, share: Share, own: Admitted) -> Sums:
    """A loss goes with any movement, since a refund or a capture can make it count, or not."""
    if isinstance(own.fact, Note):
        return NOTHING
    if kind_of(own.fact) == "refund":
        given_back = Sums(refunded_minor=change.refunded_minor, lost_minor=change.lost_minor)
        return given_back if change.refunded_minor else NOTHING
    if isinstance(own.fact, Capture) and share is not own.share:
        return NOTHING
    return replace(change, refunded_minor=0)


def _share_mark(share: Share, shares: list[Share]) -> str:
    """Tells apart the events of one movement that reaches several shares."""
    is_one_of_several = sum(each.reference == share.reference for each in shares) > 1
    return f"{SHARE}{share.reference}" + (f"/{share.bill}" if is_one_of_several else "")


def _to_report(totals: Position, currency: str) -> Sums:
    """Those in the event's currency, unless the payer's money is all in another."""
    for sums in (totals.get(currency, NOTHING), *totals.values()):
        if sums != NOTHING:
            return sums
    return NOTHING
