"""Holds what was published to the facts, in one snapshot of the store and in bounded memory."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import closing
from typing import NamedTuple, TypeVar

from minorunit.money import Money
from minorunit.ops.audit.share_sums import ShareSums
from minorunit.rules import reviews
from minorunit.rules.admission import holding
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.book import Book, Policy, Wish
from minorunit.rules.difference import division
from minorunit.rules.facts.kinds import State
from minorunit.rules.identity.keys import id_in
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import NO_COVER, NOTHING, Balance, Order, Payment, Side
from minorunit.store import tables
from minorunit.store.database import Connection, Documents
from minorunit.store.store import Store

_STEP_ROWS = 1000
_Document = TypeVar("_Document")

Progress = Callable[[str, int], None]
"""Is told what is being read, and how many of them are done."""


class Finding(NamedTuple):
    reference: str | None
    payment_key: str | None
    problem: str
    can_mend: bool = True


async def findings(
    store: Store, policy: Policy, progress: Progress | None = None
) -> AsyncIterator[Finding]:
    with closing(ShareSums()) as shares:
        async with store.database.reading() as connection:
            count = 0
            async for documents in _steps(connection, tables.PAYMENTS):
                payments = {k: e for k, e in documents.items() if isinstance(e, Payment)}
                shares.add(payments)
                for finding in await _of_payments(connection, payments, policy):
                    yield finding
                count += len(payments)
                if progress:
                    progress("payments", count)
            count = 0
            async for orders in _steps(connection, tables.ORDERS):
                sums = shares.of_orders(orders)
                for reference, order in orders.items():
                    for finding in _of_order(reference, order, sums, policy):
                        yield finding
                count += len(orders)
                if progress:
                    progress("orders", count)


async def _steps(
    connection: Connection, table: Documents[_Document]
) -> AsyncIterator[dict[str, _Document]]:
    last_key = ""
    sql = (
        f"SELECT key, state FROM {table.name} WHERE key > $1 AND state <> '' ORDER BY key LIMIT $2"
    )
    while rows := await connection.fetch(sql, last_key, _STEP_ROWS):
        last_key = rows[-1][0]
        yield table.read_rows(rows)
        if len(rows) < _STEP_ROWS:
            return


async def _has_queue(connection: Connection) -> bool:
    """Whether a worker has yet to act on some discard."""
    return bool(await connection.fetch("SELECT 1 FROM reviews WHERE reference IS NULL LIMIT 1"))


async def _of_payments(
    connection: Connection, payments: dict[str, Payment], policy: Policy
) -> list[Finding]:
    facts = [
        fact
        for each in payments.values()
        for fact in each.facts
        if fact.state is not State.ADMITTED
    ]
    refused = [e for each in payments.values() for e in (each.watchers or {}).get(Wish.REVIEW, ())]
    letter_ids = [*refused, *(each.letter_id for each in facts if each.letter_id)]
    waiting_ids = [each.waiting_id for each in facts if each.waiting_id]
    states: dict[str | None, str] = {}
    if letter_ids:
        sql = "SELECT id, state FROM dead_letters WHERE id = ANY($1)"
        states |= {row[0]: row[1] for row in await connection.fetch(sql, letter_ids)}
    if waiting_ids:
        sql = "SELECT id FROM waiting WHERE id = ANY($1)"
        states |= {row[0]: "waiting" for row in await connection.fetch(sql, waiting_ids)}

    book = Book(policy, dict(payments), keys=set(payments))
    book.discarded = {each for each, state in states.items() if each and state == "discarded"}
    references = {e for each in payments.values() for e in each.references}
    book.orders = await connection.documents(tables.ORDERS, references)
    has_queue = bool(book.discarded) and await _has_queue(connection)
    found = []
    for key in payments:
        ledger = book.ledger(key)
        found += [*_of_money(ledger, book), *_of_pending(ledger, states, has_queue)]
    return found


def _of_money(ledger: Ledger, book: Book) -> Iterator[Finding]:
    name = id_in(ledger.key)
    for reference, currency, published_minor, told_minor in division.differences(ledger):
        published, told = Money(published_minor, currency), Money(told_minor, currency)
        problem = f"the events of {name} come to {published}, and its callbacks to {told}"
        yield Finding(reference, ledger.key, problem)
    for share, told_status, status in reviews.wrong_renewals(ledger, book):
        problem = f"its payment {name} was last told as {told_status}, and is {status}"
        yield Finding(share.reference, ledger.key, problem)


def _of_pending(
    ledger: Ledger, states: dict[str | None, str], has_queue: bool
) -> Iterator[Finding]:
    """What is not published must be in an open dead letter, waiting, or discarded."""
    payment, name = ledger.payment, id_in(ledger.key)
    reference = next(iter(payment.references), None)
    refused = (payment.watchers or {}).get(Wish.REVIEW, ())
    if any(states.get(each) in ("open", "discarded") for each in refused):
        yield Finding(reference, ledger.key, f"an earlier release refused a tie or a tip of {name}")
    pending = [each for each in payment.facts if each.state is not State.ADMITTED]
    if any(states.get(each.letter_id) == "replaying" for each in pending):
        return
    if holding.change_due(ledger) in ("reopen", "publish"):
        yield Finding(
            reference, ledger.key, f"money has gone back of {name} that no event tells of"
        )
    elif reviews.has_untold_discard(ledger) and not has_queue:
        problem = f"money has gone back of {name}, which was discarded as a duplicate"
        yield Finding(reference, ledger.key, problem)
    for fact in pending:
        is_held = states.get(fact.letter_id) in ("open", "discarded") or fact.waiting_id in states
        if is_held or fact.state in (State.RETURNED, State.DISCARDED):
            continue
        if net_minor := ledger.admitted.change_by(fact).net_minor:
            problem = (
                f"{fact.id} tells of {Money(abs(net_minor), fact.currency)} that is neither "
                "published, held nor waiting; have the provider send it again"
            )
            yield Finding(reference, ledger.key, problem, can_mend=False)


def _of_order(
    reference: str, order: Order, sums: dict[tuple[str, bool], Balance], policy: Policy
) -> Iterator[Finding]:
    for is_test, side in ((False, order.live), (True, order.test)):
        if side is None:
            continue
        mode = "its test money" if is_test else "it"
        if not _is_sum_of(side, sums[reference, is_test]):
            yield Finding(
                reference, None, f"the totals of {mode} are not those of its payments", False
            )
        price, told = order.price, side.standing.status or "unpaid"
        if price and side.payment_keys and not price.recurring:
            status = debt_of(price, side, None, policy).status
            if status != told:
                was = f"was last told as {told}" if side.standing.status else "has had no status"
                yield Finding(reference, None, f"{mode} {was}, and is {status}")


def _is_sum_of(side: Side, payments: Balance) -> bool:
    rest = Balance()
    for balance, sign in ((side, 1), (payments, -1), (side.pruned or Balance(), -1)):
        rest.add(balance, sign)
    return set(rest.totals.values()) <= {NOTHING} and set(rest.cover.values()) <= {NO_COVER}
