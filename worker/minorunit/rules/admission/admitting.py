"""Writes down what admission has decided: a fact's share, its worth, and what is waived."""

from msgspec.structs import replace

from minorunit.rules.admission import shares
from minorunit.rules.admission.rulings import Admit, Request
from minorunit.rules.difference import posting
from minorunit.rules.facts.kinds import SHARE, Capture, Claim, DisputeStep, Note
from minorunit.rules.stored import MICROS, NOTHING, Share, Standing, Waiver


def place(request: Request, admit: Admit) -> Share | None:
    """The share of a fact that has just been admitted. None if its payment needs none yet."""
    if isinstance(request.fact, Capture | Claim):
        return _place_money_in(request, admit)
    return _place_other(request, admit)


def _place_money_in(request: Request, admit: Admit) -> Share:
    fact, ledger, book, reference = request.fact, request.ledger, request.book, request.reference
    payment = ledger.payment
    share = payment.shares[0] if isinstance(fact, Claim) else shares.find(request)
    if share is None:
        share = Share(reference, bill=fact.bill if isinstance(fact, Capture) else None)
        for each in payment.shares:
            # That bill was published with no reference, which is now taken back.
            each.bill = None if each.bill == share.bill else each.bill
        payment.shares.insert(len(payment.shares) if ledger.paid_in and share.bill else 0, share)
    with posting.changing(share, ledger, book):
        share.reference, share.is_presumed = reference, False
        posting.add_worth(share, admit.worth)
    payment.twin_key = None
    if payment.named_reference == reference and not (share.bill or "").startswith(SHARE):
        payment.named_reference = None
    if reference is None or ledger.is_payout:
        return share

    order, side = book.edit_order(reference), book.edit_side(ledger, reference)
    order.pending_keys = tuple(each for each in order.pending_keys if each != ledger.key)
    if 0 < fact.time_ms < (side.presumed_at_ms or 0):
        side.presumed_at_ms = None
    if order.price:
        holder = share if order.price.recurring else side
        waiver = (
            admit.waiver if admit.expected else _less_paid(holder.standing.waiver, request, share)
        )
        holder.standing = replace(holder.standing, waiver=waiver)
    return share


def _less_paid(waiver: Waiver | None, request: Request, share: Share) -> Waiver | None:
    """Money that was not checked uses a waiver up too."""
    if waiver is None:
        return None
    admitted = request.ledger.admitted.sums(waiver.currency)
    rise = admitted.plus(share.published.get(waiver.currency, NOTHING), -1)
    return waiver.less(max(rise.captured_minor, 0) * MICROS)


def _place_other(request: Request, admit: Admit) -> Share | None:
    fact, ledger, book = request.fact, request.ledger, request.book
    share = shares.find(request)
    is_unseen = not ledger.captures and not isinstance(fact, Note)
    # A dispute shows that a renewal was paid, even where it moves no money.
    is_of_renewal = is_unseen and isinstance(fact, DisputeStep) and request.side.renewal_price
    if share is None and not ledger.paid_in and (ledger.admitted.position() or is_of_renewal):
        ledger.payment.shares.insert(0, share := Share(request.reference))
        if is_unseen and request.side.standing.has_shipped:
            share.is_stray, share.standing = True, Standing(price=request.side.renewal_price)
    if share and admit.is_presumed:
        with posting.changing(share, ledger, book):
            share.is_presumed = True
        side = book.edit_side(ledger, request.reference)
        if side.presumed_at_ms is not None:
            side.presumed_at_ms = max(side.presumed_at_ms, fact.time_ms)
    return share
