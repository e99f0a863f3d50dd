"""Version 1 kept a document for each id, with the event types seen under it, and loose totals."""

from typing import Any

import orjson

from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.times import DAY_MS, to_ms
from minorunit.money import Money
from minorunit.pipeline.dead_letter_format import net_change_minor
from minorunit.pipeline.rows import LoggedEvent
from minorunit.restoring import dead_letters, fitting
from minorunit.restoring.facts import TELL_LOSSES_TWICE, fact_of, is_invoice, keys_in
from minorunit.rules.admission.cover import price_in
from minorunit.rules.book import Book, Policy, Wish, watch
from minorunit.rules.difference import posting
from minorunit.rules.facts.kinds import (
    PLAIN_ID,
    AnyFact,
    Capture,
    DisputeStep,
    Reversal,
    State,
    kind_of,
)
from minorunit.rules.identity import ties
from minorunit.rules.identity.keys import account_in, id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import MICROS, Alias, Link, Order, Quote, Share, Side, Sums, Terms
from minorunit.store import reports
from minorunit.store.database import Connection
from minorunit.store.upgrade import documents, standings
from minorunit.store.upgrade.documents import Accounts, OldRow

_Old = dict[str, Any]


async def convert(connection: Connection, accounts: Accounts, policy: Policy) -> None:
    """Version 1 did not note what is test money, so that goes by each account's mode."""
    async for rows in documents.steps(connection, "orders_v1", removes=True):
        orders = {row.key: _order(orjson.loads(row.text), row.touched_day) for row in rows}
        await documents.save_orders(connection, orders, {row.key: row.touched_day for row in rows})
    async for rows in documents.steps(connection, "payments_v1", removes=False):
        olds, book = await _read(connection, rows, policy)
        days: dict[str, int] = {}
        for key, _, day in rows:
            _add_facts(book, key, olds[key], (day + 1) * DAY_MS, accounts)
            for each in (key, book.root(olds[key].get("part_of", key))):
                days[each] = max(day, days.get(each, 0))
        await documents.save(connection, book, days)
    async for rows in documents.steps(connection, "payments_v1", removes=True):
        olds, book = await _read(connection, rows, policy)
        for key, old in olds.items():
            if "totals" in old:
                await _add_totals(connection, book.ledger(key), old, book)
            elif old.keys() == {"reference"} and "/pi_" in key:
                _tie_to_invoice(book, key)
        await documents.save(connection, book, {row.key: row.touched_day for row in rows})
    await _upgrade_letters(connection, accounts, policy)


async def _read(
    connection: Connection, rows: list[OldRow], policy: Policy
) -> tuple[dict[str, _Old], Book]:
    olds = {row.key: orjson.loads(row.text) for row in rows}
    keys = {each for key, old in olds.items() for each in (key, old.get("part_of", key))}
    references = {old["reference"] for old in olds.values() if "reference" in old}
    return olds, await documents.book_of(connection, policy, keys, references)


def _order(old: _Old, day: int) -> Order:
    version = old.get("version") and tuple(old["version"])
    order = Order(payment_version=version, payout_version=version)
    if expected := old.get("expected"):
        fx, provider_id = expected.get("fx"), expected.get("provider_payment_id")
        terms = Terms(
            expected["amount_minor"],
            expected["currency"],
            allow_partial=expected.get("allow_partial", False),
            ids=(provider_id,) if provider_id else (),
            fx=fx and Quote(fx["currency"], fx["rate"], fx["source"], fx["captured_at"]),
            is_fetched=old.get("fetched", False),
        )
        setattr(order, f"{expected.get('kind', 'payment')}_terms", terms)
        order.expected_since_ms = version[2] if version else day * DAY_MS
    if "sequence" in old:
        order.live = Side(sequence=old["sequence"], history=tuple(old["history"]))
    for waiting_id, is_payment in old.get("waiters", {}).items():
        for wish in (Wish.RECORD,) if is_payment else (Wish.RECORD, Wish.MONEY_IN):
            watch(order, wish, waiting_id, False)
    return order


def _add_facts(book: Book, key: str, old: _Old, day_end_ms: int, accounts: Accounts) -> None:
    if key.startswith("/"):
        link = book.edit(key, Link)
        link.reference = old.get("reference")
        for waiting_id in old.get("waiters", ()):
            watch(link, Wish.NEWS, waiting_id, False)
        return
    root = book.root(old.get("part_of", key))
    is_alias = key != root and "#total:" not in key and "totals" not in old
    ledger = ties.join_into(root, [key], book) if is_alias else book.ledger(root)
    payment = ledger.edit()
    payment.origin = documents.origin_of(key, accounts)
    for type_, amount in old.get("seen", {}).items():
        kind, _, status = type_.partition(".")
        is_part, is_final = "part_of" in old, old.get("reversed", False)
        fact = fact_of(kind, status, id_in(key), amount and Money(*amount), is_part, is_final)
        ledger.add(_completed(fact, ledger, day_end_ms))
    if "part_of" not in old or key == root:
        payment.named_reference = old.get("reference", payment.named_reference)
    if "sequence" in old:
        payment.own_side = Side(sequence=old["sequence"], history=tuple(old["history"]))
    for waiting_id in old.get("waiters", ()):
        watch(payment, Wish.NEWS, waiting_id, False)


def _completed(fact: AnyFact, ledger: Ledger, day_end_ms: int) -> AnyFact:
    """Version 1 kept no time, only the day by which it had been told."""
    fact.event_id = PLAIN_ID
    if isinstance(fact, Capture):
        documents.close_to_old_tips(fact, day_end_ms)
    elif isinstance(fact, DisputeStep | Reversal):
        fact.time_ms = day_end_ms
    if isinstance(fact, DisputeStep):
        fact.may_be_refund = ledger.payment.origin.provider in TELL_LOSSES_TWICE
        fact.awaits_capture = True
    return fact


async def _add_totals(connection: Connection, ledger: Ledger, old: _Old, book: Book) -> None:
    payment = ledger.edit()
    currency = next(iter(old["totals"]), "")
    for fact in [each for each in payment.facts if kind_of(each) == "refund" and not each.currency]:
        # A running total that came with no rise.
        ledger.remove(fact)
        fact.currency, fact.state = currency, State.ADMITTED
        ledger.add(fact)
    share, order = Share(payment.named_reference), book.order(payment.named_reference)
    payment.shares.append(share)
    side = book.edit_side(ledger, share.reference)
    if order.live and side is order.test:
        side.sequence, side.history = order.live.sequence, order.live.history
    with posting.changing(share, ledger, book):
        for currency, (captured_minor, refunded_minor, paid_out_minor) in old["totals"].items():
            lost_minor = ledger.admitted.sums(currency).lost_minor
            published = Sums(captured_minor + paid_out_minor, refunded_minor, 0, lost_minor)
            posting.add_money(share, currency, published)
        terms = order.payout_terms if ledger.is_payout else order.payment_terms
        paid = next(
            (
                Money(e.captured_minor, each)
                for each, e in share.published.items()
                if e.captured_minor
            ),
            None,
        )
        is_the_price = terms is not None and paid == Money(terms.minor, terms.currency)
        # Only the event log says whether a payment of another amount was approved.
        logged = (
            []
            if is_the_price or not order.live
            else await reports.events_of(connection, order.live)
        )
        events = [each for each in logged if each.reference == share.reference]
        share.is_presumed = not (ledger.captures or any(each.captured_minor for each in events))
        if terms and paid:
            standings.set_worth(
                share, _worth(ledger.key, paid, terms, events, book.policy), terms, side
            )
    fitting.fit(ledger, book)


def _tie_to_invoice(book: Book, key: str) -> None:
    """A Stripe subscription's first payment was counted under its invoice. Its intent was a
    duplicate, and left only its reference. Invoices' keys sort first, so theirs are done."""
    intent = book.payment(key)
    paid_by = book.order(intent.named_reference).side(intent.is_test).payment_keys
    invoices = [e for e in paid_by if account_in(e) == account_in(key) and is_invoice(id_in(e))]
    if len(invoices) == 1 and not intent.facts and not key.startswith("/"):
        book.put(key, Alias(invoices[0]))


def _worth(
    key: str, paid: Money, terms: Terms, events: list[LoggedEvent], policy: Policy
) -> tuple[str, int] | None:
    checks = {each.check for each in events if each.provider_payment_id in (id_in(key), None)}
    price, fx = price_in(terms, paid.currency, policy)
    if terms.allow_partial:
        # The quote at which it was paid is not kept, and the order's is the likeliest.
        micros = -(-paid.minor * terms.minor * MICROS // max(price.minor, 1))
        return (terms.currency, micros) if fx else None
    is_short = price.currency != paid.currency or paid.minor < price.minor
    is_converted = paid.currency != terms.currency and bool(
        checks & {"matched", "within_tolerance"}
    )
    if is_converted or ("approved" in checks and (is_short or fx)):
        return terms.currency, terms.minor * MICROS
    return None


async def _upgrade_letters(connection: Connection, accounts: Accounts, policy: Policy) -> None:
    last_id = ""
    sql = (
        "SELECT id, state, record FROM dead_letters JOIN dead_letter_records USING (id) "
        "WHERE id > $1 AND event_id IS NOT NULL ORDER BY id LIMIT 50"
    )
    while rows := await connection.fetch(sql, last_id):
        last_id = rows[-1][0]
        for letter_id, _, text in rows:
            record = orjson.loads(text)
            account = accounts.get(record["account"])
            await connection.fetch(
                "UPDATE dead_letters SET provider_payment_id = $2, net_change_minor = $3, "
                "is_test = $4 WHERE id = $1",
                letter_id,
                record["provider_payment_id"],
                net_change_minor(record),
                int(account is not None and account.mode == "test"),
            )
    # Payments first, since a refund that names none is held with the one that blocked it.
    for kinds in (["payment", "payout"], ["refund", "dispute"]):
        last_id, held = "", sql.replace("ORDER", "AND state <> 'resolved' AND kind = ANY($2) ORDER")
        while rows := await connection.fetch(held, last_id, kinds):
            last_id = rows[-1][0]
            letters = [DeadLetter.model_validate_json(row[2]) for row in rows]
            await _hold(connection, letters, accounts, policy)


async def _hold(
    connection: Connection, letters: list[DeadLetter], accounts: Accounts, policy: Policy
) -> None:
    keys = {key for letter in letters for key in keys_in(letter)}
    references = {each.reference for each in letters if each.reference}
    book = await documents.book_of(connection, policy, keys, references, dead_letters.pending_keys)
    for letter in letters:
        account = accounts.get(letter.account or "")
        livemode = False if account and account.mode == "test" else None
        known = {"livemode": livemode, "net_change_minor": net_change_minor(letter.model_dump())}
        dead_letters.restore_dead_letter(book, letter.model_copy(update=known), has_event=False)
    day = max(to_ms(each.failed_at) for each in letters) // DAY_MS
    await documents.save(connection, book, dict.fromkeys(book.keys, day))
