"""What the subscriber makes of one record, and of the events of earlier releases."""

import json
from types import SimpleNamespace

import pytest

from minorunit import Event
from minorunit.subscriber import SubscriberError, predates_ship
from minorunit.subscriber._older_events import Unknowable, needs_history, net_change_minor
from minorunit.subscriber._records import event_in
from tests.subscribers.topic import event, old_event, usd

EUROS = {"minor": 4600, "currency": "EUR", "exponent": 2}
NOTHING_COUNTED = {"totals": {"captured_minor": 0, "refunded_minor": 0}}
EARLIER = {"occurred_at": "2025-12-01T00:00:00Z"}
MOLLIE, PAYPAL = {"provider": "mollie"}, {"provider": "paypal"}


def step(event_type, minor=5000, **fields):
    return old_event("", event_type, minor, **fields)


PAID, LOST, WON = step("payment.succeeded"), step("dispute.lost"), step("dispute.won")


def changes_minor(steps, is_whole=True):
    history = [Event(**each | {"sequence": number}) for number, each in enumerate(steps, 1)]
    return [
        net_change_minor(each, history if needs_history(each) else (), is_whole)
        for each in history
        if each.net_change_minor is None
    ]


KNOWN = {
    "no money moves": (
        [step(f"payment.{e}") for e in ("pending", "authorized", "failed")],
        [0] * 3,
    ),
    "a failure with no amount": ([step("payment.failed", amount=None)], [0]),
    "a tip and a surcharge": ([PAID | {"tip": usd(300), "surcharge": usd(20)}], [5320]),
    "a reversal takes the tip back": (
        [PAID | {"tip": usd(300)}, step("payment.failed", reversal=True)],
        [5300, -5300],
    ),
    "a reversal leaves another capture's tip": (
        [
            PAID | {"tip": usd(300), "provider_movement_id": "other"},
            PAID,
            step("payment.canceled", reversal=True),
        ],
        [5300, 5000, -5000],
    ),
    "refunds": (
        [
            step("refund.pending", 700),
            step("refund.succeeded", 700),
            step("refund.failed", 700, reversal=True),
            step("refund.failed", 900),
        ],
        [0, -700, 700, 0],
    ),
    "payouts": ([step("payout.succeeded"), step("payout.failed", reversal=True)], [0, 0]),
    "lost": ([PAID, step("dispute.opened"), LOST], [5000, 0, -5000]),
    "won without a loss": ([PAID, step("dispute.opened"), WON], [5000, 0, 0]),
    "a win gives back what was lost": ([PAID, step("dispute.lost", 900), WON], [5000, -900, 900]),
    "won and then lost": ([PAID, WON | EARLIER, LOST], [5000, 0, -5000]),
    "lost before its payment came": ([LOST | NOTHING_COUNTED, PAID], [-5000, 5000]),
    "lost, of money never published": ([LOST | NOTHING_COUNTED, WON | NOTHING_COUNTED], [0, 0]),
    "lost, of money that a later release published": ([LOST | NOTHING_COUNTED, event("")], [0]),
    "won after the upgrade": ([PAID, LOST, event("", "dispute.won")], [5000, -5000]),
    "refunded and lost": ([PAID, step("refund.succeeded"), LOST], [5000, -5000, -5000]),
    "lost at PayPal": ([PAID, LOST | PAYPAL], [5000, -5000]),
    "a chargeback that was reversed": ([PAID, step("dispute.opened") | MOLLIE, WON], [5000, 0, 0]),
}
UNKNOWN = {
    "may have had a tip": [step("payment.failed", reversal=True)],
    "in another currency": [PAID | {"tip": EUROS}],
    "may never have counted": [LOST],
    "not in the currency": [PAID, LOST | {"amount": EUROS}],
    "no amount": [PAID | {"amount": None}],
    "as a refund too": [PAID, LOST | PAYPAL, step("refund.succeeded")],
    "several ids": [PAID, LOST, WON | {"provider_movement_id": "appeal"}],
    "out of order": [PAID, LOST, WON | EARLIER],
    "no outcome follows": [PAID, step("dispute.opened") | MOLLIE],
    "may have taken": [step("dispute.opened", provider="adyen", provider_event_type="CHARGEBACK")],
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_net_change_is_worked_out(name):
    steps, wanted_minor = KNOWN[name]
    assert changes_minor(steps) == wanted_minor


@pytest.mark.parametrize("why", UNKNOWN)
def test_it_is_never_guessed(why):
    with pytest.raises(Unknowable, match=why):
        changes_minor(UNKNOWN[why])


def test_a_win_alone_is_nothing_only_while_no_loss_can_have_left_the_topic():
    assert changes_minor([WON]) == [0]
    assert changes_minor([PAID, WON], is_whole=False) == [5000, 0]
    with pytest.raises(Unknowable, match="left the topic"):
        changes_minor([WON, PAID], is_whole=False)


def read(value):
    value = json.dumps(value).encode() if isinstance(value, dict) else value
    return event_in(SimpleNamespace(topic="events", partition=2, offset=7, value=value))


def test_an_event_with_no_ship_field_is_told_from_one_that_does_not_ship():
    of_0_2_0 = read(old_event("a", net_change_minor=5000, order_status="paid"))
    assert predates_ship(of_0_2_0) and not of_0_2_0.ship
    assert not predates_ship(read(event("a", added_later=1)))


@pytest.mark.parametrize(
    ("value", "why"),
    [
        (None, "Invalid JSON"),
        (b"\xff", "Invalid JSON"),
        (b"[]", "Input should be an object"),
        ({"id": "dl_1"}, "schema_version: Field required"),
        (event("a", net_change_minor="5000"), "net_change_minor: "),
        (event("a", ship="no"), "ship: "),
        (event("a", amount=usd(49.99)), "amount"),
        (event("a", amount=usd(1) | {"currency": "ZZZ"}), "amount"),
        (event("a", amount=None), "it has a net change, but no amount"),
        (event("a", schema_version=2), "its schema_version is 2"),
    ],
)
def test_what_is_no_event_is_named(value, why):
    with pytest.raises(SubscriberError, match=f"events, partition 2, offset 7 is no event: {why}"):
        read(value)
