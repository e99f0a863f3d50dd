"""Whether the store already has what a fetched object tells of.

It only spares the workers: whatever is in doubt is new, and the rules decide it.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

from minorunit.contracts.movement import Ignored
from minorunit.pipeline.dead_letter_format import letter_id_of_body
from minorunit.pipeline.notices import notice_of
from minorunit.pipeline.recovered import SOURCE
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import Item
from minorunit.rules.book import Book, Wish
from minorunit.rules.facts import recording
from minorunit.rules.facts.kinds import AnyFact, State
from minorunit.rules.facts.notice import Notice
from minorunit.rules.stored import Order
from minorunit.store import dead_letters
from minorunit.store.store import Store

Standing = Literal["new", "known", "waiting", "ignored", "untied"]
"""`untied` may be money that is known under another id, and must not be handed over."""


async def standings(store: Store, told: Sequence[Item]) -> list[Standing]:
    notices = list(map(notice_of, told))
    book = await store.peek_book({key for each in notices if each for key in each.keys})
    facts = [_fact_of(each, book) if each else None for each in notices]
    letter_ids = [
        (fact.letter_id if fact else None) if notice else letter_id_of_body(each)
        for each, notice, fact in zip(told, notices, facts, strict=True)
    ]
    letters = {e.id: e for e in await dead_letters.by_ids(store, list(filter(None, letter_ids)))}
    totals = [each for each in notices if each and _is_bare_total(each)]
    orders = await store.peek_orders({name for each in totals for name in each.references})

    def standing(
        each: Item, notice: Notice | None, fact: AnyFact | None, letter_id: str | None
    ) -> Standing:
        if isinstance(each.reading, Ignored):
            return "ignored"
        letter = letters.get(letter_id or "")
        if (letter and _stands(letter, each)) or (fact and fact.state is State.ADMITTED):
            return "known"
        if notice and _is_bare_total(notice) and _has_stray_refund(notice, book, orders):
            return "untied"
        return "waiting" if fact and fact.state is State.WAITING and fact.waiting_id else "new"

    return list(map(standing, told, notices, facts, letter_ids))


def _stands(letter: Letter, told: Item) -> bool:
    """One that lacks its proof, as after a rebuild, is replaced by what we have now fetched."""
    account = told.arrival.account
    needs_proof = (account is not None and account.verify) or SOURCE in letter.counted
    return bool(letter.verified) or letter.state == "discarded" or not needs_proof


def _is_bare_total(notice: Notice) -> bool:
    return notice.movement.refunded_total is not None and notice.movement.amount is None


def _has_stray_refund(notice: Notice, book: Book, orders: Mapping[str, Order]) -> bool:
    """Whether its order has a refund that is not its payment's, and so may be in the total."""
    payment = book.payment(notice.keys[0])
    own_minor = sum(e.refunded_minor for each in payment.shares for e in each.published.values())
    own = {each.letter_id or each.waiting_id for each in payment.facts}
    for order in filter(None, map(orders.get, notice.references)):
        sums = [each for is_test in (False, True) for each in order.side(is_test).totals.values()]
        is_pending = (order.watchers or {}).get(Wish.MONEY_IN, {}).keys() - own
        if is_pending or sum(each.refunded_minor for each in sums) > own_minor:
            return True
    return False


def _fact_of(notice: Notice, book: Book) -> AnyFact | None:
    """None also if the notice would tie ids, or give a payment its reference."""
    roots = set(map(book.root, notice.keys))
    ledger = book.ledger(roots.pop())
    if roots or (notice.references and not ledger.payment.references):
        return None
    return recording.earlier_telling(ledger, notice.fact())
