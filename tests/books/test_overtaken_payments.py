"""An order ships although a part refund was published before its payment met its price."""

import pytest

from tests.books.reading import as_subscribed, at, one_by_one
from tests.support.desk import paid, refunded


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


async def published_without_a_record(desk):
    await desk.tell(paid(10_000))
    await desk.end_waits()
    await desk.approve((await desk.open_letters())[0].id)
    await desk.tell(refunded(500))


@pytest.mark.parametrize(("price_minor", "ships"), [(10_000, 1), (10_001, 0)])
async def test_a_late_record_ships_what_was_paid_in_full_before_a_part_refund(
    desk, price_minor, ships
):
    await published_without_a_record(desk)
    await desk.expect(price_minor)
    assert (as_subscribed(desk), await desk.audit()) == ((9500, "part_refunded", ships), [])


async def test_a_price_that_is_lowered_later_goes_by_what_is_left(desk):
    await desk.expect(12_000, allow_partial=True)
    await one_by_one(desk, paid(10_000), refunded(9000))
    await desk.expect(5000, allow_partial=True)
    assert as_subscribed(desk) == (1000, "part_refunded", 0)
