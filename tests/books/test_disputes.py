"""A loss counts once however it is told, and a win gives it back."""

import json
from itertools import permutations

import pytest

from tests.books.payloads import envelope, in_every_order
from tests.books.reading import (
    as_subscribed,
    at,
    attach_if_asked,
    books,
    dispute,
    one_by_one,
    open_reasons,
    shipped,
)
from tests.support.desk import movement, open_desk, paid, refund_failed, refunded
from tests.support.stories import played

ORDER = [{"amount_minor": 10000}]


def _paypal(type_, minutes, **resource):
    created = at(minutes).strftime("%Y-%m-%dT%H:%M:%SZ")
    event = {"id": f"WH-{minutes}", "event_type": type_, "create_time": created}
    return envelope("paypal", {**event, "resource": resource})


def _dollars(value):
    return {"currency_code": "USD", "value": value}


def _capture(step, minutes, own_id, value):
    up = {"rel": "up", "href": "https://api.paypal.com/v2/payments/captures/CAP1"}
    fields = {"status": "COMPLETED", "amount": _dollars(value), "custom_id": "ord-1"}
    links = [] if step == "COMPLETED" else [up]
    return _paypal(f"PAYMENT.CAPTURE.{step}", minutes, id=own_id, links=links, **fields)


def _resolved(winner, value):
    return _paypal(
        "CUSTOMER.DISPUTE.RESOLVED",
        9,
        dispute_id="PP-D-1",
        status="RESOLVED",
        dispute_amount=_dollars(value),
        disputed_transactions=[{"seller_transaction_id": "CAP1"}],
        dispute_outcome={"outcome_code": f"RESOLVED_{winner}_FAVOUR"},
    )


CAPTURE = _capture("COMPLETED", 0, "CAP1", "100.00")


async def test_a_win_at_paypal_gives_the_reversal_back():
    told = [CAPTURE, _capture("REVERSED", 1, "REV1", "-100.00"), _resolved("SELLER", "100.00")]
    async for desk in in_every_order("paypal", ORDER, told):
        assert (as_subscribed(desk), await open_reasons(desk)) == ((10000, "paid", 1), [])


@pytest.mark.parametrize(
    "settled_by",
    [
        [_capture("REFUNDED", 1, "REF1", "30.00"), _capture("REFUNDED", 2, "REF2", "10.00")],
        [_capture("REVERSED", 1, "REV1", "-38.54")],
    ],
    ids=["two refunds", "a smaller reversal"],
)
async def test_a_loss_at_paypal_counts_once_whatever_amounts_settle_it(settled_by):
    told = [CAPTURE, *settled_by, _resolved("BUYER", "40.00")]
    async for desk in in_every_order("paypal", ORDER, told):
        assert as_subscribed(desk)[:2] == (6000, "part_refunded")


async def test_a_dispute_that_opens_again_after_a_win_is_told_and_its_loss_counts():
    steps = [dispute(each, 1000, n) for n, each in enumerate(["opened", "won", "opened", "lost"])]
    for arrivals in permutations(steps):
        async with open_desk() as desk:
            await desk.expect(1000)
            await one_by_one(desk, paid(1000), *arrivals)
            assert as_subscribed(desk) == (0, "refunded", 1)
            if list(arrivals) == steps:
                assert [each.status for each in desk.events[1:]] == [e.status for e in steps]


async def test_two_disputes_of_one_payment_each_count(desk):
    await desk.expect(1000)
    await desk.tell(paid(1000), dispute("lost", 300), movement("dispute.lost", "d2", 300))
    assert as_subscribed(desk) == (400, "part_refunded", 1)


async def test_an_extra_payment_that_is_charged_back_needs_no_refund_until_that_is_won(desk):
    await desk.expect(10000)
    await one_by_one(desk, paid(10000), paid(10000, "p2"), dispute("lost", 10000, payment_id="p2"))
    assert (as_subscribed(desk), await open_reasons(desk)) == ((10000, "paid", 1), [])
    await desk.tell(dispute("won", 10000, 1, payment_id="p2"))
    assert (as_subscribed(desk), await open_reasons(desk)) == ((10000, "paid", 1), ["overpaid"])


@pytest.mark.parametrize(
    ("back", "undone"),
    [
        (dispute("lost", 1000, reference=None), dispute("won", 1000, 5, reference=None)),
        (refunded(1000, reference=None), refund_failed(1000, reference=None)),
    ],
    ids=["dispute", "refund"],
)
async def test_a_renewal_is_paid_again_when_what_was_attached_to_it_is_undone(desk, back, undone):
    await desk.expect(1000, recurring=True)
    await one_by_one(desk, paid(1000, "in_1"), back)
    await attach_if_asked(desk, "ord-1")
    await desk.tell(undone)
    assert (books(desk), shipped(desk)) == ((1000, "paid"), ["ord-1"])


def paddle_event(type_, day, **data):
    event = {"event_type": type_, "occurred_at": f"2026-03-{day:02}T10:00:00Z"}
    return {"body": json.dumps({**event, "data": {"currency_code": "USD", **data}})}


def adjustment(own_id, action, amount_minor, day, step="created"):
    return paddle_event(
        f"adjustment.{step}",
        day + (step == "updated"),
        id=own_id,
        action=action,
        status="approved",
        transaction_id="txn_1",
        created_at=f"2026-03-{day:02}T10:00:00Z",
        totals={"total": str(amount_minor)},
    )


async def paddle_paid_then(*adjustments):
    totals = {"totals": {"grand_total": "6000"}}
    order = {"order_id": "ord-1"}
    payment = paddle_event("transaction.paid", 1, id="txn_1", custom_data=order, details=totals)
    expected = [{"amount_minor": 6000}]
    callbacks = [payment, *adjustments]
    return await played({"provider": "paddle", "expected": expected, "callbacks": callbacks})


async def test_a_reversal_of_part_of_a_chargeback_gives_back_only_that_part():
    desk = await paddle_paid_then(
        adjustment("adj_1", "chargeback", 6000, 2),
        adjustment("adj_2", "chargeback_reverse", 4000, 9),
    )
    assert books(desk) == (4000, "part_refunded")


async def test_one_reversal_that_is_told_twice_does_not_undo_two_chargebacks():
    desk = await paddle_paid_then(
        adjustment("adj_1", "chargeback", 3000, 2),
        adjustment("adj_2", "chargeback", 3000, 3),
        adjustment("adj_3", "chargeback_reverse", 3000, 9),
        adjustment("adj_3", "chargeback_reverse", 3000, 9, "updated"),
    )
    assert books(desk) == (3000, "part_refunded")


async def test_winning_one_dispute_does_not_undo_the_loss_of_another_of_the_same_amount(desk):
    await desk.expect(1000)
    await one_by_one(
        desk,
        paid(1000),
        movement("dispute.opened", "d1", 500, occurred_at=at(1)),
        movement("dispute.lost", "d2", 500, occurred_at=at(2), stage=1),
        movement("dispute.won", "d1", 500, occurred_at=at(3), stage=2),
    )
    assert books(desk) == (500, "part_refunded")


async def test_a_loss_that_a_win_has_overtaken_still_waits_for_its_payment(desk):
    await desk.expect(1000)
    won, lost = (dispute(*each, reference=None) for each in (("won", 1000, 2), ("lost", 1000, 1)))
    assert await one_by_one(desk, won, lost) == ["event:unchecked", "waiting"]
    await desk.tell(paid(1000))
    assert (desk.events[-1].type, desk.events[-1].reference) == ("dispute.lost", "ord-1")
    assert as_subscribed(desk) == (1000, "paid", 1)


async def test_a_part_win_that_is_told_again_with_another_time_counts_once(desk):
    await desk.expect(10_000)
    steps = dispute("lost", 10_000, 1), dispute("won", 4000, 3), dispute("won", 4000, 9)
    assert (await one_by_one(desk, paid(10_000), *steps))[-1] == "duplicate"
    assert books(desk) == (4000, "part_refunded")


DAY_MINUTES = 24 * 60


@pytest.mark.parametrize(("days", "kept_minor"), [(0, 6000), (13, 6000), (30, 4000)])
async def test_a_refund_long_after_a_dispute_has_closed_is_not_its_loss(desk, days, kept_minor):
    await desk.expect(10_000)
    await one_by_one(
        desk,
        paid(10_000),
        dispute("opened", 4000, 10, may_be_refund=True),
        dispute("lost", 4000, 20, may_be_refund=True),
        refunded(2000, occurred_at=at(20 + days * DAY_MINUTES)),
    )
    assert books(desk) == (kept_minor, "part_refunded")


@pytest.mark.parametrize(("days", "kept_minor"), [(1, 10_000), (30, 6000)])
async def test_a_win_gives_back_no_reversal_from_long_before_its_dispute(desk, days, kept_minor):
    await desk.expect(10_000)
    await one_by_one(
        desk,
        paid(10_000),
        refunded(4000, occurred_at=at(5), is_chargeback=True),
        dispute("opened", 4000, days * DAY_MINUTES, may_be_refund=True),
        dispute("won", 4000, 40 * DAY_MINUTES, may_be_refund=True),
    )
    assert books(desk)[0] == kept_minor


async def test_a_part_win_that_is_told_again_gives_a_reversal_back_once(desk):
    await desk.expect(10_000)
    await one_by_one(desk, paid(10_000), refunded(10_000, occurred_at=at(1), is_chargeback=True))
    await one_by_one(desk, *(dispute("won", 4000, each, may_be_refund=True) for each in (40, 50)))
    assert books(desk) == (4000, "part_refunded")
