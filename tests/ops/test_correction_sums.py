"""Reconcile and the journal agree with the events, and with each other, in every form."""

from collections import Counter
from dataclasses import replace

import pytest

from minorunit.contracts.times import LATEST_MS
from minorunit.money import MAJOR, Money
from minorunit.ops.journal.entries import PROVIDERS, entries
from minorunit.ops.journal.events import EventLog
from minorunit.ops.reconcile.report import Reconciliation
from minorunit.store import reports
from tests.support.desk import movement, paid, refunded

TIP = Money(500, "USD")
PARTS = {
    "Captured": ("captured", 1),
    "Tips": ("tips", 1),
    "Refunded": ("refunded", -1),
    "Lost": ("lost", -1),
    "Recovered": ("lost", -1),
}


async def lowered_price(desk):
    await desk.tell(paid(5000), refunded(1000))
    await desk.expect(4000)


async def free_order(desk):
    await desk.expect(5000, basis="subtotal")
    await desk.tell(paid(0, subtotal=Money(5000, "USD")))


async def late_tip(desk):
    await desk.tell(paid(5000), paid(5000, tip=TIP))


async def late_tip_reversed(desk):
    await late_tip(desk)
    await desk.tell(movement("payment.failed", "p1", 5000, reverses=True))


async def late_tie(desk, **more):
    await desk.expect(5000, recurring=True)
    await desk.tell(paid(5000, "in_1", **more), paid(5000, "pi_1", **more))
    await desk.tell(paid(5000, "pi_1", aliases=("in_1",), **more))


async def late_tie_with_a_tip(desk):
    await late_tie(desk, tip=TIP)


async def loss_of_a_held_payment(desk):
    await desk.tell(paid(4000))
    await desk.tell(movement("dispute.lost", "d1", 1500))
    await desk.approve(desk.letters[0].id)


async def win_of_a_reversal(desk):
    await desk.tell(paid(5000), replace(refunded(5000), is_chargeback=True))
    await desk.tell(movement("dispute.won", "d1", 5000, may_be_refund=True))


@pytest.mark.parametrize(
    ("story", "sums_minor", "corrections"),
    [
        (lowered_price, {"captured": 5000, "refunded": 1000, "net": 4000}, {"price": 1}),
        (free_order, {}, {"no_charge": 1}),
        (late_tip, {"captured": 5000, "tips": 500, "net": 5500}, {"extra": 1}),
        (late_tip_reversed, {}, {"extra": 1}),
        (late_tie, {"captured": 5000, "net": 5000}, {"tie": 1}),
        (late_tie_with_a_tip, {"captured": 5000, "tips": 500, "net": 5500}, {"tie": 1}),
        (loss_of_a_held_payment, {"captured": 4000, "lost": 1500, "net": 2500}, {}),
        (win_of_a_reversal, {"captured": 5000, "refunded": 5000, "lost": -5000, "net": 5000}, {}),
    ],
)
async def test_the_sums(desk, story, sums_minor, corrections):
    await desk.expect(5000)
    await story(desk)
    assert sum(each.net_change_minor for each in desk.events) == sums_minor.get("net", 0)

    report = Reconciliation(None)
    async with desk.store.database.reading() as connection:
        async for events in reports.events_received(connection, 0, LATEST_MS):
            for each in events:
                report.add_event(each)
        tallies = await reports.tallies(connection, 0, LATEST_MS)
    assert report.sums_of("stripe", "USD", False) == Counter(sums_minor)
    assert report.corrections == corrections
    assert report.callbacks["event"] == sum(e.callbacks for e in tallies if e.outcome == "event")

    log, booked_minor = EventLog(), Counter()
    for each in desk.events:
        log.add(each.model_dump_json().encode(), "here")
    for account, major, currency in (
        e for entry in entries(log.in_order()) for e in entry.postings
    ):
        if account.startswith(PROVIDERS):
            name, sign = PARTS[account.rpartition(":")[2]]
            minor = MAJOR.from_wire(major, currency, signed=True).minor
            booked_minor.update({name: sign * minor, "net": minor})
    assert booked_minor == Counter(sums_minor)
