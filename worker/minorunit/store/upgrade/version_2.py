"""Version 2 kept each payment's entries, and totals that had moved with them step by step.

The entries become facts, and the totals what is published. Where the two disagree, they are left
so, for `audit` to find.
"""

from collections.abc import Mapping
from typing import Literal

import msgspec

from minorunit.contracts.times import DAY_MS
from minorunit.restoring import dead_letters, fitting
from minorunit.restoring.facts import is_invoice
from minorunit.rules.book import Book, Policy, Wish, watch
from minorunit.rules.difference import division, posting
from minorunit.rules.facts.kinds import (
    CLAIM,
    PLAIN_ID,
    AnyFact,
    Capture,
    Claim,
    DisputeStep,
    Note,
    Refund,
    Reversal,
    State,
)
from minorunit.rules.identity.keys import id_in, kind_in, link_key, payment_key
from minorunit.rules.identity.twins import EITHER_SIDE
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import (
    Alias,
    Balance,
    Cover,
    Link,
    Listed,
    Listing,
    Order,
    Payment,
    Share,
    Side,
    Sums,
    Watched,
)
from minorunit.store.database import Connection
from minorunit.store.upgrade import documents, standings
from minorunit.store.upgrade import version_2_format as old
from minorunit.store.upgrade.documents import STEP_ROWS, Accounts

_STATES = {"held": State.HELD, "returned": State.RETURNED}
# What version 2 refused for want of a correction: the tie of two published payments, a late tip.
_REFUSED = "(message LIKE 'it ties ids%' OR message LIKE 'a tip or surcharge of%')"

_read_order = msgspec.json.Decoder(old.Order).decode
_read_payment = msgspec.json.Decoder(old.Payment).decode


async def convert(connection: Connection, accounts: Accounts, policy: Policy) -> None:
    async for rows in documents.steps(connection, "orders_v2", removes=True):
        orders = {row.key: _order(_read_order(row.text)) for row in rows}
        await documents.save_orders(connection, orders, {row.key: row.touched_day for row in rows})
    async for rows in documents.steps(connection, "payments_v2", removes=True):
        olds = {row.key: _read_payment(row.text) for row in rows}
        days = {row.key: row.touched_day for row in rows}
        references = {each.reference for each in olds.values() if each.reference and each.entries}
        orderless = {
            link_key(None, id_in(key)): key for key, e in olds.items() if _is_orderless(key, e)
        }
        book = await documents.book_of(connection, policy, {*olds, *orderless}, references)
        letter_ids = [e.letter_id for each in olds.values() for e in each.entries if e.letter_id]
        book.discarded = await documents.discarded_among(connection, letter_ids)
        for key, each in olds.items():
            _put(key, each, (days[key] + 1) * DAY_MS, accounts, book)
        for link, key in orderless.items():
            book.edit(link, Link).orderless_keys += (key,)
            days[link] = days[key]
        await documents.save(connection, book, days)
    await _mark_refused(connection, policy)
    await standings.restore(connection, accounts, policy)


def _order(was: old.Order) -> Order:
    terms = was.payment_terms, was.payment_version, was.payout_terms, was.payout_version
    order = Order(*terms, expected_since_ms=was.expected_since_ms)
    order.live, order.test = _side(was.live), _side(was.test)
    _watch_waits(order, Wish.RECORD, was.waiters)
    _watch_waits(order, Wish.MONEY_IN, was.refund_waiters)
    for each in was.held:
        dead_letters.watch_order(order, each.payment_key, each.letter_id, each.kind, each.reason)
    return order


def _side(was: old.Side | None) -> Side | None:
    """All of it counts as pruned, until its payments are found."""
    if was is None:
        return None
    side = Side(sequence=was.sequence, history=was.history, payment_keys=was.paid_by)
    _add_pruned(side, was.totals, 1)
    return side


def _add_pruned(side: Side, totals: Mapping[str, old.Sums], sign: int) -> None:
    for currency, sums in totals.items():
        paid = Balance({currency: _published(sums)}, {currency: Cover(sums.covered_micros)})
        side.pruned = side.pruned or Balance()
        side.pruned.add(paid, sign)
        side.add(paid, sign)
        if sums.paid_out_minor or sums.payout_covered_micros:
            paid_out = (
                {currency: Sums(sums.paid_out_minor)},
                {currency: Cover(sums.payout_covered_micros)},
            )
            side.payouts = side.payouts or Balance()
            side.payouts.add(Balance(*paid_out), sign)


def _published(sums: old.Sums) -> Sums:
    kept = Sums(sums.captured_minor, sums.refunded_minor, sums.extra_minor)
    return kept.plus(Sums(lost_minor=kept.net_minor - sums.net_minor))


def _is_orderless(key: str, was: old.Payment) -> bool:
    return kind_in(key) == "payment" and was.paid_in is not None and was.reference is None


def _put(key: str, was: old.Payment, day_end_ms: int, accounts: Accounts, book: Book) -> None:
    if was.same_as:
        return book.put(key, Alias(was.same_as))
    document: Watched
    if key.startswith("/") or kind_in(key) in ("expected", "subscription"):
        document = book.edit(key, Link)
        document.reference = was.reference
    elif kind_in(key) in ("untied", "shared"):
        document = book.edit(key, Listing)
        document.payments = tuple(Listed(e.payment_key, e.side, e.time_ms) for e in was.twins)
    else:
        document = Payment(documents.origin_of(key, accounts, was.is_test))
        document.facts = [_fact(each, was, day_end_ms) for each in was.entries]
        book.put(key, document)
        _fill_payment(book.ledger(key), was, book)
    _watch_waits(document, Wish.NEWS, was.waiters)
    held = [e.letter_id for e in was.held] + [e.letter_id for e in was.entries if e.state == "held"]
    for letter_id in filter(None, held):
        watch(document, Wish.NEWS, letter_id, True)
    return None


def _watch_waits(document: Watched, wish: Wish, waiters: Mapping[str, bool] | None) -> None:
    for waiting_id in waiters or ():
        watch(document, wish, waiting_id, False)


def _fill_payment(ledger: Ledger, was: old.Payment, book: Book) -> None:
    payment, is_restored = ledger.payment, any(e.restored_from is not None for e in was.entries)
    payment.named_reference, payment.is_attached = was.reference, was.is_attached
    payment.is_tied = was.is_tied
    payment.twin_key = next(
        (e.twin_key for e in was.entries if e.twin_key and not was.is_tied), None
    )
    if any(each.restored_from for each in was.entries):
        payment.untied_side = EITHER_SIDE
    if was.sequence:
        payment.own_side = Side(sequence=was.sequence, history=was.history)
    bills = [each for each in ledger.admitted.captures if each.bill]
    for each in bills if len({each.bill for each in bills}) > 1 else ():
        if each.event_id is None:
            # It was taken for a repeat of the intent's other invoice, and its order is not known.
            ledger.set_state(each, State.WAITING)

    if was.totals:
        bill = next((each.bill for each in bills if each.state is State.ADMITTED), None)
        share = Share(
            was.reference, bill=bill, is_presumed=not (was.paid_in or was.comes_off_order)
        )
        payment.shares.append(share)
        side, order = book.edit_side(ledger, was.reference), book.order(was.reference)
        if side.pruned:
            _add_pruned(side, was.totals, -1)
        listed, earlier = side.payment_keys, side.earlier_keys
        with posting.changing(share, ledger, book):
            for currency, sums in was.totals.items():
                published = Sums(sums.paid_out_minor) if ledger.is_payout else _published(sums)
                posting.add_money(share, currency, published)
            share.subtotal = division.subtotal_of(share, ledger)
            terms = order.terms("payout" if ledger.is_payout else "payment")
            standings.set_worth(share, was.worth, terms, side)
        if listed:
            # Payments are converted by key, so version 2's list says which are the latest.
            side.payment_keys, side.earlier_keys = listed, earlier
            if ledger.key not in listed:
                side.earlier_keys = book.with_kept(earlier, ledger.key)
        if not ledger.is_payout:
            standings.set_renewal(share, terms, side, book.policy)
    if is_restored:
        fitting.fit(ledger, book)
    dead_letters.close_if_returned(ledger, book)
    standings.mark_if_unsettled(ledger, book)


def _fact(entry: old.Entry, was: old.Payment, day_end_ms: int) -> AnyFact:
    told = entry.id, entry.minor, entry.currency, entry.time_ms
    is_restored = entry.restored_from is not None
    fact: AnyFact
    if entry.kind == "dispute":
        has_captures = any((e.kind, e.status) == ("payment", "succeeded") for e in was.entries)
        fact = DisputeStep(*told, status=entry.status, takes_money=entry.takes_money)
        fact.stage, fact.may_be_refund = None if is_restored else entry.stage, entry.may_be_refund
        fact.awaits_capture = has_captures and not was.paid_in
    elif entry.reverses:
        fact = Reversal(*told, status=entry.status, takes=_takes(entry), part=entry.capture_id)
        fact.spares_later = entry.may_be_retried or (is_restored and entry.time_ms > 0)
    elif entry.id.endswith(CLAIM):
        fact = Claim(*told)
    elif entry.status != "succeeded":
        fact = Note(*told, status=entry.status, of_refund=entry.kind == "refund")
    elif entry.kind == "refund":
        fact = Refund(*told, total_minor=entry.refunded_total_minor)
    else:
        fact = _capture(entry, day_end_ms)
    fact.state = _STATES.get(entry.state, State.ADMITTED)
    if entry.state == "published":
        fact.event_id = entry.restored_from or PLAIN_ID
    elif fact.state is not State.ADMITTED:
        fact.letter_id, fact.held_minor = entry.letter_id, entry.held_minor
    return fact


def _capture(entry: old.Entry, day_end_ms: int) -> Capture:
    capture = Capture(entry.id, entry.minor, entry.currency, entry.time_ms)
    is_bill = is_invoice(entry.id) and entry.capture_id is None
    capture.part = entry.capture_id or (entry.id if entry.is_part and not is_bill else None)
    capture.bill = entry.id if is_bill and entry.is_running else None
    capture.is_running, capture.may_be_retried = entry.is_running, entry.may_be_retried
    capture.extra_minor, capture.subtotal_minor = entry.extra_minor or None, entry.subtotal_minor
    if entry.restored_from == "":
        documents.close_to_old_tips(capture, day_end_ms)
    return capture


def _takes(entry: old.Entry) -> Literal["refund", "capture", "part", "whole", "all"]:
    if entry.kind == "refund":
        return "refund"
    if entry.reverses_all:
        return "all"
    return "part" if entry.capture_id else "capture" if entry.is_part else "whole"


async def _mark_refused(connection: Connection, policy: Policy) -> None:
    last_id = ""
    sql = (
        "SELECT id, account, provider_payment_id FROM dead_letters WHERE id > $1 AND "
        f"reason = 'conflicting_amount' AND state <> 'resolved' AND {_REFUSED} "
        f"AND provider_payment_id IS NOT NULL ORDER BY id LIMIT {STEP_ROWS}"
    )
    while rows := await connection.fetch(sql, last_id):
        last_id = rows[-1][0]
        keys = {row[0]: payment_key(row[1], "payment", row[2]) for row in rows}
        book = await documents.book_of(connection, policy, set(keys.values()), set())
        for letter_id, key in keys.items():
            if book.payment(key).facts:
                watch(book.ledger(key).edit(), Wish.REVIEW, letter_id, True)
                standings.mark_if_unsettled(book.ledger(key), book)
        await documents.save(connection, book, {})
