"""An order ships although a part refund was published before its payment met its price."""

from itertools import permutations

import pytest

from tests.books.reading import as_subscribed, at, dispute, one_by_one
from tests.support import traffic
from tests.support.desk import open_desk, paid, refund_failed, refunded

PUBLISHING = {traffic.ACCOUNT: {"unmatched": "publish"}}


def statuses(desk):
    return [(each.order_status, each.ship, each.correction) for each in desk.events]


async def refund_first(desk, refund_minor, **terms):
    await desk.expect(10_000, **terms)
    await desk.tell(refunded(refund_minor, occurred_at=at(5)))
    await desk.end_waits()


@pytest.mark.parametrize("recurring", [False, True])
async def test_a_payment_that_comes_after_its_part_refund_ships_once(desk, recurring):
    await refund_first(desk, 500, recurring=recurring)
    await one_by_one(desk, paid(10_000), paid(10_000))
    assert statuses(desk) == [
        ("part_refunded", False, None),
        ("paid", True, None),
        ("part_refunded", False, "tie"),
    ]
    await desk.expect(9500, recurring=recurring)
    assert (as_subscribed(desk)[::2], await desk.audit()) == ((9500, 1), [])


async def test_it_ships_if_the_payment_has_another_id_than_the_refund_named(desk):
    await refund_first(desk, 500)
    await desk.tell(paid(10_000, "invoice-1", occurred_at=at(1)))
    assert as_subscribed(desk) == (9500, "part_refunded", 1)


async def test_a_payment_that_has_all_gone_back_does_not_ship(desk):
    await refund_first(desk, 10_000)
    await desk.tell(paid(10_000))
    assert as_subscribed(desk) == (0, "refunded", 0)


async def test_a_deposit_that_comes_after_its_part_refund_does_not_ship(desk):
    await refund_first(desk, 500, allow_partial=True)
    await desk.tell(paid(5000))
    assert as_subscribed(desk) == (4500, "part_refunded", 0)


async def each_outwaited(desk, *told):
    for each in told:
        await desk.tell(each)
        await desk.end_waits()


def payment(minor, payment_id, minutes, **fields):
    return paid(minor, payment_id, occurred_at=at(minutes), **fields)


def refund(minor, minutes, payment_id="p1", refund_id="r1", **fields):
    return refunded(minor, refund_id, payment_id=payment_id, occurred_at=at(minutes), **fields)


async def test_a_refund_with_no_time_that_names_no_payment_does_not_stop_the_ship(desk):
    await desk.expect(10_000)
    await each_outwaited(desk, refunded(3000, payment_id=None), paid(10_000))
    assert as_subscribed(desk) == (7000, "part_refunded", 1)


async def test_an_order_that_was_all_refunded_when_its_payment_came_ships_if_a_refund_fails(desk):
    await desk.expect(600)
    await each_outwaited(
        desk, refund(500, 3), refund(100, 4, refund_id="r2"), payment(600, "p1", 2)
    )
    assert as_subscribed(desk) == (0, "refunded", 0)
    await desk.tell(refund_failed(100, "r2"))
    assert as_subscribed(desk) == (100, "part_refunded", 1)


@pytest.mark.parametrize(("refund_minutes", "ships"), [(10, 0), (30, 1)])
async def test_instalments_ship_only_if_the_merchant_once_had_them_all(refund_minutes, ships):
    first, second = payment(50, "p1", 0), payment(50, "p2", 20)
    for arrivals in permutations([first, second]):
        async with open_desk() as desk:
            await desk.expect(100, allow_partial=True)
            await each_outwaited(desk, refund(50, refund_minutes), *arrivals)
            assert as_subscribed(desk) == (50, "part_refunded", ships)


LATE_RECORDS = {
    "paid in full": ([payment(100, "p1", 0), refund(5, 10)], 1),
    "paid short": ([payment(99, "p1", 0), refund(5, 10)], 0),
    "paid for another price": ([payment(200, "p1", 0), refund(150, 10)], 0),
    "the first of two is refunded": (
        [payment(50, "p1", 0), payment(50, "p2", 5), refund(20, 10)],
        1,
    ),
    "refunded between two captures": (
        [
            payment(50, "p1", 0, capture_id="c1"),
            refund(50, 10),
            payment(50, "p1", 20, capture_id="c2"),
        ],
        0,
    ),
    "charged back": ([payment(100, "p1", 0), dispute("lost", 90, 7)], 0),
    "charged back by a reversal": ([payment(100, "p1", 0), refund(90, 6, is_chargeback=True)], 0),
}


@pytest.mark.parametrize(("told", "ships"), LATE_RECORDS.values(), ids=LATE_RECORDS)
async def test_a_late_record_ships_what_had_been_paid_before_its_refunds(told, ships):
    async with open_desk(accounts=PUBLISHING) as desk:
        await each_outwaited(desk, *told)
        await desk.expect(100, allow_partial=True)
        assert (as_subscribed(desk)[1:], await desk.audit()) == (("part_refunded", ships), [])


async def test_a_price_that_is_lowered_later_goes_by_what_is_left(desk):
    await desk.expect(12_000, allow_partial=True)
    await one_by_one(desk, paid(10_000), refunded(9000))
    await desk.expect(5000, allow_partial=True)
    assert as_subscribed(desk) == (1000, "part_refunded", 0)
