"""What subscribers were last told of each order, and whether it has shipped, from the event log."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import cast

from msgspec.structs import replace

from minorunit.contracts.event import OrderStatus
from minorunit.money import Money
from minorunit.pipeline.rows import LoggedEvent
from minorunit.restoring.events import PAYS_IN_FULL
from minorunit.restoring.fitting import use_up_waiver
from minorunit.rules import needs, reviews
from minorunit.rules.admission.cover import Debt, balance_of, debt_of, price_in
from minorunit.rules.admission.overtaken import listed_shares
from minorunit.rules.book import DEFAULT_POLICY, Book, Policy, with_latest
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import (
    MICROS,
    NO_COVER,
    NOTHING,
    Order,
    Payment,
    Share,
    Side,
    Standing,
    Sums,
    Terms,
    Waiver,
    Worth,
)
from minorunit.store import reports, tables
from minorunit.store.database import Connection
from minorunit.store.upgrade import documents
from minorunit.store.upgrade.documents import Accounts


def set_worth(share: Share, worth: tuple[str, int] | None, terms: Terms | None, side: Side) -> None:
    """The earlier versions had one figure for a quote, a subtotal and a payer who was let off."""
    paid = next(
        (Money(e.captured_minor, each) for each, e in share.published.items() if e.captured_minor),
        None,
    )
    if worth is None or paid is None:
        return
    (currency, micros), subtotal = worth, share.subtotal
    subtotal_minor = (
        subtotal and subtotal.of_minor and subtotal.minor * paid.minor // subtotal.of_minor
    )
    if terms and terms.fx and not terms.allow_partial and micros == terms.minor * MICROS:
        # More than the price may have been approved, and must not count as just the price.
        price, _ = price_in(terms, paid.currency, DEFAULT_POLICY)
        if price.currency == paid.currency and not terms.is_subtotal:
            micros = max(micros, paid.minor * micros // max(price.minor, 1))
    is_plain = terms is not None and not (terms.is_subtotal or terms.recurring)
    if (
        currency == paid.currency
        and subtotal_minor
        and abs(micros - subtotal_minor * MICROS) <= MICROS
    ):
        return
    if currency == paid.currency and terms and is_plain and micros > paid.minor * MICROS:
        waiver = Waiver(micros - paid.minor * MICROS, -(-micros // MICROS), currency)
        side.standing = replace(
            side.standing, waiver=replace(waiver, price_minor=max(waiver.price_minor, terms.minor))
        )
    else:
        is_of_subtotal = terms is not None and terms.is_subtotal
        share.worth = Worth(currency, micros, (is_of_subtotal and subtotal_minor) or paid.minor)


def set_renewal(share: Share, terms: Terms | None, side: Side, policy: Policy) -> None:
    """A payment of a recurring order was for the price of its day, which is all that it paid."""
    if terms is None or not terms.recurring:
        return
    gross = replace(
        share, published={e: Sums(sums.captured_minor) for e, sums in share.published.items()}
    )
    debt = Debt(terms, balance_of(gross), None, policy)
    if debt.paid_micros and (debt.is_paid or not terms.allow_partial):
        price = replace(terms, minor=round(debt.paid_micros / MICROS), ids=(), account=None)
        share.standing = Standing(has_shipped=True, price=price)
    share.standing = replace(share.standing, status=debt_of(terms, side, share, policy).status)


def mark_if_unsettled(ledger: Ledger, book: Book) -> None:
    """So that the next callback for its order brings the correction with it."""
    if reviews.is_unsettled(ledger, book):
        for reference in ledger.payment.references[:1]:
            order = book.edit_order(reference)
            order.unsettled_keys = with_latest(order.unsettled_keys, ledger.key)


async def restore(connection: Connection, accounts: Accounts, policy: Policy) -> None:
    async for rows in documents.steps(connection, tables.ORDERS.name, removes=False):
        orders = tables.ORDERS.read_rows([row[:2] for row in rows])
        used = {key for key, order in orders.items() if order.live or order.test}
        if not used:
            continue
        listed = partial(needs.payments_listed_by, used)
        book = await documents.book_of(connection, policy, set(), set(used), listed)
        sides = [side for key in used for side in (orders[key].live, orders[key].test) if side]
        logged: defaultdict[str | None, list[LoggedEvent]] = defaultdict(list)
        for event in sorted(await reports.events_of(connection, *sides), key=lambda e: e.sequence):
            logged[event.reference].append(event)
        for reference in used:
            order = book.edit_order(reference)
            for is_test, side in ((False, order.live), (True, order.test)):
                # An event of 0.1.0 does not say its mode.
                own = [
                    e
                    for e in logged[reference]
                    if e.is_test == is_test or e.net_change_minor is None
                ]
                if side:
                    _keep_last_payment(side, is_test, accounts, book)
                    _restore_side(reference, order, side, own, book)
        days = {
            key: row.touched_day for row in rows for key in book.order(row.key).payment_keys[-1:]
        }
        await documents.save(connection, book, days)


def _keep_last_payment(side: Side, is_test: bool, accounts: Accounts, book: Book) -> None:
    """A correction of the order is told in its name."""
    if side.payment_keys and side.payment_keys[-1] not in book.documents:
        book.put(
            side.payment_keys[-1],
            Payment(documents.origin_of(side.payment_keys[-1], accounts, is_test)),
        )


def _restore_side(
    reference: str, order: Order, side: Side, events: list[LoggedEvent], book: Book
) -> None:
    pruned = side.pruned
    if (
        pruned
        and set(pruned.totals.values()) <= {NOTHING}
        and set(pruned.cover.values()) <= {NO_COVER}
    ):
        side.pruned = None
    use_up_waiver(side)
    if order.price is None:
        order.withdrawn_terms = _last_price(events)
    price = order.price
    if price is None:
        side.standing = replace(side.standing, has_shipped=any(map(_pays, events)))
        return
    is_whole = len(events) >= side.sequence
    side.standing = _standing(
        side.standing, events, is_whole, Debt(price, side, side.standing.waiver, book.policy)
    )
    for ledger, share in listed_shares(reference, side, book) if price.recurring else ():
        ids = {id_in(ledger.key), *(each.id for each in ledger.payment.facts)}
        own = [each for each in events if each.provider_payment_id in ids]
        if not share.standing.has_shipped and not share.standing.status:
            set_renewal(share, price, side, book.policy)
        if own and all(each.net_change_minor is not None for each in own):
            has_shipped = any(map(_pays, own)) or (share.standing.has_shipped and not is_whole)
            kept = share.standing.price if has_shipped else None
            share.standing = Standing(_last_status(own), has_shipped, None, kept)
        ledger.edit()
        mark_if_unsettled(ledger, book)


def _standing(before: Standing, events: list[LoggedEvent], is_whole: bool, debt: Debt) -> Standing:
    status, has_shipped = _last_status(events), any(map(_pays, events))
    if not is_whole:
        # What is no longer in the log may have said `paid`.
        has_gone_back = debt.status in ("refunded", "part_refunded")
        has_shipped |= has_gone_back or (debt.is_paid and status is None)
    is_untold = not is_whole or any(each.net_change_minor is None for each in events)
    if status is None and is_untold and (has_shipped or not debt.is_paid):
        # 0.1.0 told no status, so none is owed but for an order that has yet to ship.
        status = debt.status
    return Standing(status, has_shipped, before.waiver)


def _pays(event: LoggedEvent) -> bool:
    if event.net_change_minor is None:
        return event.type == "payment.succeeded" and event.check in PAYS_IN_FULL
    return event.order_status == "paid"


def _last_status(events: Sequence[LoggedEvent]) -> OrderStatus | None:
    return cast(
        OrderStatus | None, next((e.order_status for e in reversed(events) if e.order_status), None)
    )


def _last_price(events: Sequence[LoggedEvent]) -> Terms | None:
    """A record that was withdrawn is gone, but what paid it in full is in the log."""
    paid = [
        each
        for each in events
        if each.type == "payment.succeeded" and _pays(each) and each.check != "approved"
    ]
    if not paid or paid[-1].amount is None:
        return None
    (minor, currency), last = paid[-1].amount, paid[-1]
    kept_minor = last.captured_minor - last.refunded_minor
    if len(paid) > 1 and all(each.amount == last.amount for each in paid) and kept_minor > minor:
        return Terms(minor, currency, recurring=True)
    return Terms(kept_minor, currency)
