"""The orders that an audit lists, what would mend each, and asking the workers to do that."""

import sqlite3
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, islice
from typing import Any

import orjson

from minorunit.clock import now_ms
from minorunit.contracts.common import amount_json
from minorunit.contracts.event import Event
from minorunit.ops.audit.checking import Finding, Progress, findings
from minorunit.ops.dlq.dry_run import Rehearsal
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import IdList
from minorunit.pipeline.rows import Review
from minorunit.pipeline.stages import Batch
from minorunit.rules.book import Policy
from minorunit.rules.identity.keys import id_in
from minorunit.store import dead_letters, reviews
from minorunit.store.dead_letters import Filter
from minorunit.store.store import Store

_STEP_ORDERS = 200
_STEP_LETTERS = 500


@dataclass(slots=True)
class WrongOrder:
    """Or a payment that has no order."""

    reference: str | None
    findings: list[Finding]
    events: list[Event] = field(default_factory=list)
    """What mending it would publish, once `with_events` has tried that."""

    @property
    def payment_keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.payment_key for each in self.findings if each.payment_key))

    @property
    def can_mend(self) -> bool:
        return any(each.can_mend for each in self.findings)

    @property
    def ships(self) -> bool:
        return any(each.ship for each in self.events)

    def to_json(self) -> dict[str, Any]:
        return {
            "reference": self.reference,
            "provider_payment_ids": list(map(id_in, self.payment_keys)),
            "problems": [each.problem for each in self.findings],
            "can_mend": self.can_mend,
        }

    def mending_json(self) -> dict[str, Any]:
        events = [
            {
                "type": each.type,
                "reference": each.reference,
                "correction": each.correction,
                "amount": amount_json(each.amount),
                "net_change_minor": each.net_change_minor,
                "order_status": each.order_status,
                "ship": each.ship,
                "is_test": each.livemode is False,
            }
            for each in self.events
        ]
        return {"events": events, "ships": self.ships}


@dataclass(slots=True)
class Plan:
    """What mending all of them would do, in sums."""

    order_count: int = 0
    event_count: int = 0
    ship_count: int = 0
    net_changes_minor: Counter[tuple[str, bool]] = field(default_factory=Counter)
    """By currency, and whether it is test money."""
    letter_ids: IdList = field(default_factory=IdList)
    """The dead letters that it replays."""

    def add(self, order: WrongOrder) -> None:
        self.order_count += order.can_mend
        self.event_count += len(order.events)
        for each in order.events:
            self.ship_count += each.ship
            if each.amount and each.net_change_minor:
                money = each.amount.currency, each.livemode is False
                self.net_changes_minor[money] += each.net_change_minor

    async def note_letters(self, rehearsal: Rehearsal) -> None:
        """The scratch store holds just those that the rehearsal has touched."""
        async with rehearsal.store.database.reading() as connection:
            async for rows in dead_letters.oldest_first(connection, Filter()):
                self.letter_ids.extend([row[0] for row in rows])

    async def letters_now(self, store: Store) -> Report:
        report = Report(total=self.letter_ids.count)
        for ids in self.letter_ids.steps(_STEP_LETTERS):
            report.add(await dead_letters.by_ids(store, ids))
        return report


class WrongOrders:
    """On disk, since an upgrade may find very many."""

    def __init__(self, scratch: sqlite3.Connection) -> None:
        self._scratch = scratch
        scratch.execute("CREATE TABLE found (subject TEXT, finding BLOB)")

    def add(self, finding: Finding) -> None:
        subject = f"0{finding.reference}" if finding.reference else f"1{finding.payment_key}"
        self._scratch.execute(
            "INSERT INTO found VALUES (?, ?)", (subject, orjson.dumps([*finding]))
        )

    def __len__(self) -> int:
        return int(self._scratch.execute("SELECT count(DISTINCT subject) FROM found").fetchone()[0])

    def __iter__(self) -> Iterator[WrongOrder]:
        rows = self._scratch.execute("SELECT subject, finding FROM found ORDER BY subject, rowid")
        for _, group in groupby(rows, lambda row: row[0]):
            found = [Finding(*orjson.loads(row[1])) for row in group]
            yield WrongOrder(found[0].reference, found)


@asynccontextmanager
async def audited(
    store: Store, policy: Policy, progress: Progress | None = None
) -> AsyncIterator[WrongOrders]:
    with closing(sqlite3.connect("")) as scratch:
        orders = WrongOrders(scratch)
        async for finding in findings(store, policy, progress):
            orders.add(finding)
        yield orders


async def with_events(orders: WrongOrders, rehearsal: Rehearsal) -> AsyncIterator[WrongOrder]:
    """Mends each through the real pipeline, on a scratch store."""
    for order in orders:
        if order.can_mend:
            outcomes = await rehearsal.process(
                Batch(reviews=[Review("", order.reference, order.payment_keys)])
            )
            records = (each.record for each in outcomes if each.name in ("event", "correction"))
            order.events = [Event.model_validate_json(each) for each in records if each]
        yield order


async def ask_to_mend(orders: WrongOrders, store: Store) -> int:
    """Returns how many were handed to the workers. Asking twice does no harm."""
    subjects = ((each.reference, each.payment_keys) for each in orders if each.can_mend)
    count = 0
    while step := list(islice(subjects, _STEP_ORDERS)):
        await store.transact(partial(reviews.ask, subjects=step, now_ms=now_ms()))
        count += len(step)
    return count
