"""Everything that is known of one order or payment."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from minorunit.contracts.common import amount_json
from minorunit.money import Money
from minorunit.ops.dlq.inputs import short_text
from minorunit.ops.dlq.shares import shares_of
from minorunit.ops.dlq.views import MOST_HISTORY_ENTRIES, history_json, summary_json
from minorunit.ops.monitoring.waits import Wait
from minorunit.ops.orders.events import event_json
from minorunit.ops.orders.records import Record, audit_subject, records_of, stored_order
from minorunit.pipeline.rows import AuditEntry, Letter, LoggedEvent
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.book import Policy
from minorunit.rules.stored import Link, Listing, Order, Payment, Side, Sums
from minorunit.store import dead_letters, reports, search
from minorunit.store.dead_letters import Filter
from minorunit.store.store import Store

MOST_ROWS = 200

_SHORTEST_ID_IN_A_BODY = 6


class Standing(NamedTuple):
    """The live money, or the test money."""

    is_test: bool
    ledger: Side
    order_status: str | None

    @property
    def totals(self) -> list[dict[str, Money]]:
        """One for each currency."""
        paid, payouts = self.ledger.totals, self.ledger.payouts
        paid_out = payouts.totals if payouts else {}
        return [
            {
                "captured": Money(paid.get(currency, Sums()).captured_minor, currency),
                "refunded": Money(paid.get(currency, Sums()).refunded_minor, currency),
                "paid_out": Money(paid_out.get(currency, Sums()).captured_minor, currency),
                "net": Money(paid.get(currency, Sums()).net_minor, currency),
            }
            for currency in {**paid, **paid_out}
        ]

    def to_json(self) -> dict[str, Any]:
        totals = [{name: amount_json(e) for name, e in each.items()} for each in self.totals]
        return {"order_status": self.order_status, "totals": totals}


@dataclass(slots=True)
class Story:
    reference: str | None
    """None for a payment whose order is not known."""
    payment_id: str | None = None
    """Set instead."""
    records: list[Record] = field(default_factory=list)
    standings: list[Standing] = field(default_factory=lambda: [Standing(False, Side(), None)])
    """Live first. The test money alone, where there is no other."""
    events: list[LoggedEvent] = field(default_factory=list)
    """The latest ones. `event_count` says how many there were."""
    letters: list[Letter] = field(default_factory=list)
    history: list[AuditEntry] = field(default_factory=list)
    waiting: list[Wait] = field(default_factory=list)

    @property
    def expected(self) -> Money | None:
        return self.records[0].expected.amount if self.records else None

    @property
    def event_count(self) -> int:
        return sum(each.ledger.sequence for each in self.standings)

    @property
    def is_empty(self) -> bool:
        return not (
            self.records or self.event_count or self.letters or self.waiting or self.history
        )

    def timeline(self) -> list[tuple[int, str, LoggedEvent | AuditEntry | Wait]]:
        """Each with its time and its kind, oldest first."""
        entries: list[tuple[int, str, LoggedEvent | AuditEntry | Wait]] = []
        entries += [(each.at_ms, "history", each) for each in self.history]
        entries += [(each.published_at_ms, "event", each) for each in self.events]
        entries += [(each.row.since_ms, "waiting", each) for each in self.waiting]
        return sorted(entries, key=lambda entry: entry[0])

    def to_json(self) -> dict[str, Any]:
        by_mode = {each.is_test: each.to_json() for each in self.standings}
        return {
            "reference": self.reference,
            "expected": amount_json(self.expected),
            "expected_records": [each.to_json() for each in self.records],
            **self.standings[0].to_json(),
            "live": by_mode.get(False),
            "test": by_mode.get(True),
            "event_count": self.event_count,
            "events": list(map(event_json, self.events)),
            "dead_letters": list(map(summary_json, self.letters)),
            "waiting": [each.to_json() for each in self.waiting],
            "history": list(map(history_json, self.history)),
        }


def standings_of(order: Order, policy: Policy) -> list[Standing]:
    """A recurring order has no status of its own: each of its events has that payment's."""
    modes = [is_test for is_test, side in ((False, order.live), (True, order.test)) if side]
    terms = order.payment_terms or (order.withdrawn_terms if modes else None)
    return [
        Standing(
            is_test,
            side := order.side(is_test),
            debt_of(terms, side, None, policy).status if terms and not terms.recurring else None,
        )
        for is_test in modes or [False]
    ]


async def stories(store: Store, policy: Policy, typed: str) -> list[Story]:
    """For a reference, or any provider's id. Several, where the text is more than one of those."""
    text = short_text("the reference", typed)
    payments, linked = await _payments_under(store, text)
    references = [text, *(e for each in payments.values() for e in each.references), *linked]
    found = [await of_order(store, policy, each) for each in dict.fromkeys(references)]
    for key, payment in payments.items():
        if not payment.references and payment.facts:
            found.append(await _of_payment(store, key, payment))
    found = [each for each in found if not each.is_empty]

    # What never reached the ledger, or not under this id.
    letters = await dead_letters.of_payments(store, [text], MOST_ROWS)
    letters += await dead_letters.by_ids(store, [text.lower()])
    waits = [] if found else await _waits_naming(store, text)
    for letter in letters:
        if all(each.id != letter.id for story in found for each in story.letters):
            story = await _story_for(store, policy, found, letter.reference, text)
            if all(each.id != letter.id for each in story.letters):
                story.letters.append(letter)
                story.history += await _history(store, [letter.id])
    for wait in waits:
        story = await _story_for(store, policy, found, wait.row.reference, text)
        if all(each.row.id != wait.row.id for each in story.waiting):
            story.waiting.append(wait)
    return found


async def of_order(store: Store, policy: Policy, reference: str) -> Story:
    order = await stored_order(store, reference)
    story = Story(reference, None, records_of(reference, order), standings_of(order, policy))
    async with store.database.reading() as connection:
        logged = await reports.events_of(connection, *(each.ledger for each in story.standings))
    story.events = [each for each in logged if each.reference == reference]
    letters = await dead_letters.newest(store, Filter(references=(reference,)), MOST_ROWS)
    # One that was attached to this order keeps the reference that it came with.
    paid = {(each.account, each.provider_payment_id) for each in story.events}
    others = await dead_letters.of_payments(store, [e for _, e in paid if e], MOST_ROWS)
    others = [
        e for e in others if e.reference != reference and (e.account, e.provider_payment_id) in paid
    ]
    letters += await _without_others_shares(store, others, [*letters, *others])
    story.letters = sorted(letters, key=lambda each: (each.received_at_ms, each.id))
    story.history = await _history(store, [audit_subject(reference), *(e.id for e in letters)])
    rows = await store.query(
        f"SELECT id FROM waiting WHERE reference = $1 LIMIT {MOST_ROWS}", reference
    )
    story.waiting = list(map(Wait.of, await store.waiting_rows([row[0] for row in rows])))
    return story


async def _without_others_shares(
    store: Store, letters: list[Letter], among: list[Letter]
) -> list[Letter]:
    """What is wrong with another order's share of a split payment is no part of this story."""
    theirs = set()
    for whole in (each for each in among if each.resolution == "split"):
        theirs |= {(whole.provider_payment_id, e.reference) for e in await shares_of(store, whole)}
    return [
        each
        for each in letters
        if each.resolution == "split" or (each.provider_payment_id, each.reference) not in theirs
    ]


async def _payments_under(store: Store, provider_id: str) -> tuple[dict[str, Payment], list[str]]:
    """Under any account and kind of id, and the orders that the id only leads to."""
    keys = {prefix + provider_id for prefix in await search.key_prefixes(store)}
    found = (await store.peek_payments(keys)).values()
    keys |= {e.payment_key for each in found if isinstance(each, Listing) for e in each.payments}
    documents = (await store.peek_book(keys)).documents
    linked = [each.reference for each in found if isinstance(each, Link) and each.reference]
    return {key: each for key, each in documents.items() if isinstance(each, Payment)}, linked


async def _of_payment(store: Store, key: str, payment: Payment) -> Story:
    place, _, provider_id = key.partition("/")
    side = payment.own_side or Side()
    story = Story(None, provider_id, standings=[Standing(payment.is_test, side, None)])
    async with store.database.reading() as connection:
        logged = await reports.events_of(connection, side)
    ids = {provider_id, *(each.id for each in payment.facts)}
    story.events = [
        each
        for each in logged
        if (each.account, each.reference) == (place.partition(":")[0], None)
        and (each.provider_payment_id or provider_id) in ids
    ]
    letter_ids = list(dict.fromkeys(each.letter_id for each in payment.facts if each.letter_id))
    story.letters = await dead_letters.by_ids(store, letter_ids)
    story.history = await _history(store, letter_ids)
    waiting_ids = [each.waiting_id for each in payment.facts if each.waiting_id]
    story.waiting = list(map(Wait.of, await store.waiting_rows(waiting_ids[:MOST_ROWS])))
    return story


async def _waits_naming(store: Store, provider_id: str) -> list[Wait]:
    """One that waits for its look-up has not been read, so its body is all there is to go by."""
    alone = re.compile(rf"(?<![\w-]){re.escape(provider_id)}(?![\w-])")
    is_long = len(provider_id) >= _SHORTEST_ID_IN_A_BODY
    rows = await search.waiting_with(
        store, [provider_id if is_long else f'"{provider_id}"'], MOST_ROWS
    )
    return [
        wait
        for wait in map(Wait.of, rows)
        if provider_id in wait.ids or (is_long and not wait.ids and alone.search(wait.body))
    ]


async def _story_for(
    store: Store, policy: Policy, found: list[Story], reference: str | None, text: str
) -> Story:
    """Adds it to `found` if it is not there."""
    for each in found:
        if each.reference == reference:
            return each
    found.append(await of_order(store, policy, reference) if reference else Story(None, text))
    return found[-1]


async def _history(store: Store, subjects: list[str]) -> list[AuditEntry]:
    return await dead_letters.history(store, subjects, MOST_HISTORY_ENTRIES)
