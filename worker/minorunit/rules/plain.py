"""The commonest cases by far, in one step: a payment for just its order's price, and its repeat.

It decides nothing of its own. A test holds it to what `steps.apply` would do.
"""

import msgspec

from minorunit.money import Money
from minorunit.rules.admission.rulings import DUPLICATE, Admit, Skip
from minorunit.rules.book import Book
from minorunit.rules.difference.event_ids import Ids
from minorunit.rules.difference.publisher import Published
from minorunit.rules.facts.kinds import PLAIN_ID
from minorunit.rules.facts.notice import FIRST_ATTEMPT, Notice
from minorunit.rules.identity import unnamed
from minorunit.rules.stored import (
    MICROS,
    Alias,
    Cover,
    Keyed,
    Listed,
    Listing,
    Order,
    Payment,
    Share,
    Side,
    Standing,
    Sums,
)

_SHIPPED = Standing("paid", has_shipped=True)
_ENCODE = msgspec.json.Encoder().encode


def decide_if_plain(notice: Notice, book: Book) -> Published | Skip | None:
    """None, with nothing written, if anything about it needs the rules. Amounts must be checked."""
    movement, amount = notice.movement, notice.movement.amount
    if not (amount and amount.minor and notice.is_firm and notice.type == "payment.succeeded"):
        return None
    if movement.subscription_id or movement.tip or movement.surcharge or movement.subtotal:
        return None
    reference = notice.references[0]
    order = book.orders.get(reference)
    if order is None or order.watchers or order.unsettled_keys:
        return None
    terms = order.payment_terms
    if terms is None or terms.minor != amount.minor or terms.currency != amount.currency:
        return None
    if terms.is_subtotal or terms.recurring or movement.bill_id:
        return None
    is_in_doubt = reference in book.unavailable or book.complete_until_ms is not None
    if is_in_doubt or notice.attempt is not FIRST_ATTEMPT:
        return None

    sums = Sums(amount.minor)
    documents, side = _documents(notice, amount, sums), _side(notice, amount, sums)
    result: Published | Skip
    if not (order.live or order.test) and book.documents.keys().isdisjoint(documents):
        book.documents |= documents
        book.changed_documents |= documents
        order.live, order.test = (None, side) if notice.origin.livemode is False else (side, None)
        book.changed_orders[reference] = order
        result = _event(notice, amount, sums)
    elif _is_written(documents, side, order, book) and reference not in book.repriced:
        result = DUPLICATE
    else:
        return None
    if movement.refunded_as:
        unnamed.remember_shared_ids(notice, notice.keys[0], book)
    return result


def _documents(notice: Notice, amount: Money, sums: Sums) -> dict[str, Keyed]:
    """All that is kept under keys, once it is published."""
    keys, untied, capture = notice.keys, notice.movement.untied, notice.fact()
    capture.event_id = PLAIN_ID
    share = Share(notice.references[0], {amount.currency: sums})
    payment = Payment(notice.origin, [capture], [share])
    documents: dict[str, Keyed] = {keys[0]: payment}
    for other in keys[1:]:
        documents[other] = Alias(keys[0])
    if untied and notice.lookalikes_key:
        payment.untied_side = untied.side
        documents[notice.lookalikes_key] = Listing((Listed(keys[0], untied.side, notice.time_ms),))
    elif len(keys) > 1:
        payment.is_tied = bool(notice.movement.aliases)
    return documents


def _side(notice: Notice, amount: Money, sums: Sums) -> Side:
    totals, cover = {amount.currency: sums}, {amount.currency: Cover(amount.minor * MICROS)}
    return Side(totals, cover, 0, _SHIPPED, 1, (notice.received_at_ms,), notice.keys[:1])


def _is_written(documents: dict[str, Keyed], side: Side, order: Order, book: Book) -> bool:
    """Whether the store has just what publishing it would write, but for the time of receipt."""
    known = order.live or order.test
    if known is None or (order.live and order.test):
        return False
    side.history = known.history
    stored = {key: book.documents.get(key) for key in documents}
    return side == known and _ENCODE(stored) == _ENCODE(documents)


def _event(notice: Notice, amount: Money, sums: Sums) -> Published:
    return Published(
        Ids(notice.event_id(), notice.movement_id, True),
        "payment",
        "succeeded",
        amount,
        notice.references[0],
        notice.account.name,
        notice.origin,
        Admit("matched", amount, 0),
        amount.minor,
        0,
        sums,
        1,
        "paid",
        True,
    )
