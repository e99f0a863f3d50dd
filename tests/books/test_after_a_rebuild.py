"""Events say less than their callbacks did. What comes after a rebuild must still add up."""

from dataclasses import replace

import pytest

from minorunit.money import Money
from minorunit.plugin import Adjustments
from tests.books.reading import MerchantsOrders, at, books, dispute, one_by_one, payment_reversed
from tests.support import traffic
from tests.support.desk import Desk, open_desk, paid, rebuilt

RETRIED = [
    paid(1000, occurred_at=at(0), may_be_retried=True),
    payment_reversed(1000, occurred_at=at(1), may_be_retried=True),
    paid(1000, occurred_at=at(2), may_be_retried=True),
]
CAPTURED_AGAIN = [
    paid(1000, occurred_at=at(0)),
    paid(1000, occurred_at=at(0), capture_id="c1"),
    payment_reversed(1000, occurred_at=at(1), capture_id="c1"),
    paid(1000, occurred_at=at(2), capture_id="c2"),
]


@pytest.mark.parametrize("story", [RETRIED, CAPTURED_AGAIN], ids=["retried", "captured again"])
@pytest.mark.parametrize("is_reread", [False, True])
async def test_a_success_that_follows_a_restored_reversal_counts(desk, story, is_reread):
    *before, success = story
    await desk.expect(1000)
    await one_by_one(desk, *before)
    async with open_desk() as empty:
        await empty.expect(1000)
        after = await rebuilt(desk.events, [], empty.store)
        await one_by_one(after, *(before if is_reread else ()))
        assert await after.tell(success) == ["event:matched"]
        await one_by_one(after, *story)
        after.events[:0] = desk.events
        assert books(after) == (1000, "paid")
        assert len({each.id for each in after.events}) == 3
        await after.tell(replace(before[-1], occurred_at=at(3), capture_id=success.capture_id))
        assert books(after) == (0, "unpaid")


@pytest.mark.parametrize("recurring", [False, True])
async def test_an_order_that_was_paid_with_a_coupon_stays_paid_when_a_source_has_it(recurring):
    terms = {"basis": "subtotal", "recurring": recurring}
    source = MerchantsOrders(traffic.expected("ord-1", 1000, **terms))
    coupon = {
        "subtotal": Money(1000, "USD"),
        "adjustments": Adjustments(discount=Money(200, "USD")),
    }
    async with open_desk() as first, open_desk() as empty:
        desk = Desk(first.store, first.config, source)
        await one_by_one(desk, *([paid(800, "p0", **coupon)] * recurring), paid(800, **coupon))
        await rebuilt(desk.events, [], empty.store)
        after = Desk(empty.store, empty.config, source)
        await one_by_one(after, paid(800, **coupon), dispute("opened", 800))
        assert [each.order_status for each in after.events] == ["paid"]


async def test_the_instalments_of_an_order_that_has_become_recurring_do_not_ship_again(desk):
    await desk.expect(30, allow_partial=True)
    await desk.tell(*(paid(10, f"p{number}") for number in range(3)))
    await desk.expect(10, recurring=True)
    async with open_desk() as empty:
        await empty.expect(10, recurring=True)
        after = await rebuilt(desk.events, [], empty.store)
        await after.mend()
        await after.tell(paid(10, "next"))
        assert [each.provider_payment_id for each in after.events if each.ship] == ["next"]
