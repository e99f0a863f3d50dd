"""A loss counts once however it is told, and a win gives it back."""

from itertools import permutations

import pytest

from tests.books.payloads import envelope, in_every_order
from tests.books.reading import as_subscribed, at, dispute, one_by_one, open_reasons
from tests.support.desk import movement, open_desk, paid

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
