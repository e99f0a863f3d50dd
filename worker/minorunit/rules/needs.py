"""Which payments and orders the rules will look at."""

from collections.abc import Collection, Iterable, Iterator

from minorunit.rules import repricing
from minorunit.rules.book import Book
from minorunit.rules.facts.kinds import Refund
from minorunit.rules.facts.notice import FIRST_ATTEMPT, Notice
from minorunit.rules.identity import orders, twins, unnamed
from minorunit.rules.identity.keys import is_page
from minorunit.rules.stored import Alias, Link, Order, Page, Payment


def first_needs(notices: Iterable[Notice], keys: set[str], references: set[str]) -> None:
    """Adds the keys and the references that can be named before anything is read."""
    for notice in notices:
        movement, attempt = notice.movement, notice.attempt
        keys.update(notice.keys)
        references.update(notice.references)
        if movement.refunded_as:
            keys.update(unnamed.shared_keys(notice, movement.refunded_as))
        if notice.lookalikes_key:
            keys.add(notice.lookalikes_key)
        if not notice.is_firm:
            keys.update(orders.lead_keys(notice))
        elif movement.subscription_id:
            keys.update(orders.subscription_keys(notice))
        if attempt is not FIRST_ATTEMPT:
            references.update(filter(None, [attempt.attach_to]), attempt.shares_minor or ())


def further_keys(notices: Collection[Notice], book: Book) -> set[str]:
    """Those that what has been read points to."""
    keys: set[str | None] = set()
    has_refunds = False
    for each in book.documents.values():
        if isinstance(each, Alias):
            keys.add(each.key)
        elif isinstance(each, Payment):
            keys.add(each.twin_key)
            has_refunds = has_refunds or any(isinstance(fact, Refund) for fact in each.facts)
        elif isinstance(each, Page):
            keys.update(key for key in each.keys if not is_page(key))
    has_refunds = has_refunds or any(each.movement.kind == "refund" for each in notices)
    for order in book.orders.values():
        if order.unsettled_keys:
            keys.update(order.unsettled_keys)
        if order.live or order.test:
            keys.update(_keys_that_may_ship(order, has_refunds))
    for reference in book.repriced:
        keys.update(key for key in repricing.keys_reached(reference, book) if not is_page(key))
    for notice in notices:
        if not _is_first_of_its_order(notice, book):
            keys.update(_further_keys_of(notice, book))
    return {each for each in keys if each} - book.keys


def _keys_that_may_ship(order: Order, has_refunds: bool) -> Iterator[str]:
    """The payments that `overtaken` reads. `has_refunds` is of the batch."""
    for side in filter(None, (order.live, order.test)):
        is_refunded = has_refunds or any(each.refunded_minor for each in side.totals.values())
        if is_refunded and not side.standing.has_shipped:
            yield from side.payment_keys


def _is_first_of_its_order(notice: Notice, book: Book) -> bool:
    """Most are, and look no further."""
    if not notice.is_firm or notice.attempt is not FIRST_ATTEMPT:
        return False
    order = book.orders.get(notice.references[0])
    if order is None or order.payment_terms is None or order.live or order.test:
        return False
    return notice.movement.kind == "payment" and notice.lookalikes_key not in book.documents


def _further_keys_of(notice: Notice, book: Book) -> list[str]:
    movement, keys = notice.movement, []
    order = book.orders.get(notice.references[0]) if notice.is_firm else None
    is_expected = order is not None and order.terms(movement.kind) is not None
    if notice.is_firm and not is_expected:
        keys += orders.lead_keys(notice)
    if movement.untied:
        keys += twins.other_sides(notice, book)
    if notice.names_no_payment:
        keys += unnamed.shared_keys(notice, movement.related_ids)
        keys += (*orders.lead_keys(notice), *unnamed.related_payments(notice, book))
    is_new_order = is_expected and order is not None and not (order.live or order.test)
    looks_at_order = notice.names_no_payment or (movement.untied and not is_new_order)
    attempt = notice.attempt
    has_outwaited = attempt.may_outwait_payment and not attempt.may_wait
    if looks_at_order or attempt.approval or has_outwaited:
        known = [each for key in notice.keys for each in book.payment(key).references]
        for each in (*orders.candidates(notice, known, book), attempt.attach_to):
            keys += (*book.order(each).pending_keys, *book.order(each).payment_keys)
    return keys


def payments_listed_by(references: Iterable[str | None], book: Book) -> set[str]:
    return {key for each in references for key in book.order(each).payment_keys}


def further_references(book: Book) -> set[str]:
    found: set[str | None] = set()
    for each in book.documents.values():
        if isinstance(each, Payment):
            found.update(each.references)
            if len(each.facts) > 1:
                found.update(fact.reference for fact in each.facts)
        elif isinstance(each, Link):
            found.add(each.reference)
    return {each for each in found if each} - book.references
