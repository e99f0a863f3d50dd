"""The status that follows money going back of a payment that is not known, or no longer."""

import pytest

from minorunit.clock import now_ms
from minorunit.contracts.times import DAY_MS
from tests.books.payloads import desk_of, invoice, refund
from tests.books.reading import as_subscribed, attach_if_asked, dispute, one_by_one
from tests.support.desk import paid, refunded


@pytest.mark.parametrize(("refund_minor", "status"), [(500, "part_refunded"), (10_000, "refunded")])
async def test_an_order_that_was_paid_before_the_worker_began_is_taken_to_have_had_its_price(
    desk, refund_minor, status
):
    await desk.expect(10_000)
    await desk.tell(refunded(refund_minor))
    await desk.end_waits()
    assert as_subscribed(desk) == (-refund_minor, status, 0)


async def test_a_dispute_of_a_forgotten_renewal_does_not_call_it_unpaid(desk):
    await desk.expect(1000, recurring=True)
    await one_by_one(desk, paid(1000), paid(1000, "p2"))
    await desk.prune(now_ms() + 2 * DAY_MS)
    await one_by_one(desk, dispute("opened", 1000, 5), dispute("won", 1000, 6))
    assert [each.order_status for each in desk.events] == ["paid"] * 4
    assert as_subscribed(desk) == (2000, "paid", 2)


async def test_a_renewal_that_is_disputed_before_it_comes_still_ships(desk):
    await desk.expect(1000, recurring=True)
    await desk.tell(paid(1000, "p0"))
    await desk.expect(1500, recurring=True)
    await one_by_one(desk, dispute("opened", 1500, 5), paid(1500))
    assert as_subscribed(desk) == (2500, "paid", 2)


async def test_the_refund_of_an_untied_renewal_goes_by_the_price_that_was_last_paid():
    async with desk_of("stripe") as desk:
        await desk.expect(1000, recurring=True)
        await desk.tell(invoice(1000))
        await desk.expect(1500, recurring=True)
        await desk.tell(refund(1000))
        await attach_if_asked(desk, "ord-1")
        assert as_subscribed(desk) == (0, "refunded", 1)
