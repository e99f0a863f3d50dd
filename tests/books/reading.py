"""What a subscriber and an operator read from a desk."""

from datetime import UTC, datetime, timedelta

from minorunit.contracts.expected import expected_from_fields
from minorunit.pipeline.expected_source import Answers
from tests.support.desk import movement


def net_minor(desk):
    return sum(each.net_change_minor for each in desk.events)


def books(desk):
    """The net and the order's status, for a desk with one order."""
    latest = max((e for e in desk.events if e.reference), key=lambda each: each.sequence)
    assert latest.totals.net_minor == net_minor(desk)
    return net_minor(desk), latest.order_status


async def open_reasons(desk):
    return sorted(row.reason for row in await desk.open_letters())


async def closed_as(desk):
    """The state and the resolution of every dead letter."""
    return sorted(map(tuple, await desk.store.query("SELECT state, resolution FROM dead_letters")))


async def one_by_one(desk, *told):
    return [outcome for each in told for outcome in await desk.tell(each)]


def at(minutes):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=minutes)


def dispute(status, amount_minor, minutes=0, **fields):
    return movement(f"dispute.{status}", "d1", amount_minor, occurred_at=at(minutes), **fields)


def payment_reversed(amount_minor, payment_id="p1", **fields):
    return movement("payment.failed", payment_id, amount_minor, reverses=True, **fields)


def quote(rate, minutes=0):
    return {"currency": "EUR", "rate": rate, "captured_at": at(minutes).isoformat()}


class MerchantsOrders:
    """A source of expected amounts that is asked, as a database or an API is."""

    def __init__(self, *records):
        self.records = [expected_from_fields(each) for each in records]

    async def fetch(self, references, payment_ids):
        return Answers([each for each in self.records if each.reference in references])


def as_subscribed(desk, reference="ord-1"):
    """An order's sum, its last status, and how often it was shipped."""
    events = [each for each in desk.events if each.reference == reference]
    last = max(events, key=lambda each: each.sequence, default=None)
    net = sum(each.net_change_minor for each in events)
    return net, last and last.order_status, sum(each.ship for each in events)


def shipped(desk):
    return [each.reference for each in desk.events if each.ship]


async def attach_if_asked(desk, reference):
    await desk.end_waits()
    for letter in await desk.open_letters():
        await desk.attach(letter.id, reference)
