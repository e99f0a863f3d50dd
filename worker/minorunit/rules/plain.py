"""The commonest case by far, in one step: the first word of a payment, for just its order's price.

It decides nothing of its own. A test holds it to what `steps.apply` would do.
"""

from minorunit.rules.admission.rulings import Admit
from minorunit.rules.book import Book
from minorunit.rules.difference.event_ids import Ids
from minorunit.rules.difference.publisher import Published
from minorunit.rules.facts.kinds import PLAIN_ID, Capture
from minorunit.rules.facts.notice import FIRST_ATTEMPT, Notice
from minorunit.rules.identity import unnamed
from minorunit.rules.stored import (
    MICROS,
    Alias,
    Cover,
    Listed,
    Listing,
    Payment,
    Share,
    Side,
    Standing,
    Sums,
)

_SHIPPED = Standing("paid", has_shipped=True)


def publish_if_plain(notice: Notice, book: Book) -> Published | None:
    """None, with nothing written, if anything about it needs the rules. Amounts must be checked."""
    movement, keys, documents = notice.movement, notice.keys, book.documents
    amount = movement.amount
    if not (amount and amount.minor and notice.is_firm and notice.type == "payment.succeeded"):
        return None
    if movement.subscription_id or movement.tip or movement.surcharge or movement.subtotal:
        return None
    reference, minor, currency = notice.references[0], amount.minor, amount.currency
    order = book.orders.get(reference)
    if order is None or order.live or order.test or order.watchers or order.unsettled_keys:
        return None
    terms = order.payment_terms
    if terms is None or terms.minor != minor or terms.currency != currency:
        return None
    if terms.is_subtotal or terms.recurring or movement.bill_id:
        return None
    is_in_doubt = reference in book.unavailable or book.complete_until_ms is not None
    if is_in_doubt or notice.attempt is not FIRST_ATTEMPT or not documents.keys().isdisjoint(keys):
        return None
    account, untied, listing_key = notice.account.name, movement.untied, notice.lookalikes_key
    if listing_key in documents:
        return None

    key, sums, origin, capture = keys[0], Sums(minor), notice.origin, notice.fact()
    assert isinstance(capture, Capture)
    capture.event_id = PLAIN_ID
    payment = Payment(origin, [capture], [Share(reference, {currency: sums})])
    documents[key] = book.changed_documents[key] = payment
    for other in keys[1:]:
        book.put(other, Alias(key))
    if untied and listing_key:
        payment.untied_side = untied.side
        listing = Listing((Listed(key, untied.side, notice.time_ms),))
        documents[listing_key] = book.changed_documents[listing_key] = listing
    elif len(keys) > 1:
        payment.is_tied = bool(movement.aliases)
    if movement.refunded_as:
        unnamed.remember_shared_ids(notice, key, book)

    cover = {currency: Cover(minor * MICROS)}
    side = Side({currency: sums}, cover, 0, _SHIPPED, 1, (notice.received_at_ms,), (key,))
    order.live, order.test = (None, side) if origin.livemode is False else (side, None)
    book.changed_orders[reference] = order
    ids, check = Ids(notice.event_id(), notice.movement_id, True), Admit("matched", amount, 0)
    return Published(
        ids,
        "payment",
        "succeeded",
        amount,
        reference,
        account,
        origin,
        check,
        minor,
        0,
        sums,
        1,
        "paid",
        True,
    )
