"""A tip or a surcharge is the payer's money, whichever callback tells of it."""

import pytest

from minorunit.money import Money
from tests.books.reading import books, one_by_one, payment_reversed
from tests.support.desk import open_desk, paid, rebuilt, refunded

TIP = Money(150, "USD")


def intent(amount_minor, own_id, **fields):
    return paid(amount_minor, own_id, capture_id=own_id, running_total=True, **fields)


@pytest.mark.parametrize("with_tip", [paid(1000, tip=TIP), intent(1000, "p1", surcharge=TIP)])
async def test_one_that_is_told_only_after_its_payment_is_a_correction(desk, with_tip):
    await desk.expect(1000)
    told = await one_by_one(desk, paid(1000), with_tip, paid(1000))
    assert told == ["event:matched", "correction:extra", "duplicate"]
    assert (desk.events[-1].type, desk.events[-1].amount) == ("payment.succeeded", TIP)
    assert books(desk) == (1150, "paid")


async def test_that_of_a_later_capture_is_known_after_a_rebuild(desk):
    await desk.expect(1000, allow_partial=True)
    captures = intent(400, "p1"), intent(1000, "p1", tip=TIP)
    await one_by_one(desk, *captures)
    async with open_desk() as empty:
        await empty.expect(1000, allow_partial=True)
        after = await rebuilt(desk.events, [], empty.store)
        assert await one_by_one(after, *captures) == ["duplicate"] * 2
        assert await after.tell(refunded(1150)) == ["event:matched"]
        assert after.events[-1].totals.net_minor == 0


async def test_one_that_was_published_as_part_of_the_amount_is_not_added_again(desk):
    await desk.expect(2000, allow_partial=True)
    await one_by_one(desk, intent(1150, "p1"), intent(1000, "p1", tip=TIP), paid(1000, tip=TIP))
    assert books(desk) == (1150, "part_paid")


async def test_those_of_the_intents_that_pay_one_invoice_add_up(desk):
    await desk.expect(1000, allow_partial=True)
    parts = [intent(500, each, aliases=("in_1",), tip=TIP) for each in ("pi_1", "pi_2")]
    await one_by_one(desk, *parts, paid(1000, "in_1"))
    assert books(desk) == (1300, "paid")


async def test_one_that_the_whole_and_its_part_both_tell_of_counts_once(desk):
    await desk.expect(1000, allow_partial=True)
    await one_by_one(desk, paid(600, tip=TIP), paid(1000, capture_id="c1", tip=TIP))
    assert (books(desk), [each.tip for each in desk.events]) == ((1150, "paid"), [TIP, None])


async def test_it_goes_back_with_its_own_part_only(desk):
    await desk.expect(1000, allow_partial=True)
    parts = [paid(500, capture_id=each, tip=TIP) for each in ("c1", "c2")]
    await one_by_one(desk, *parts, payment_reversed(500, capture_id="c1"))
    assert books(desk) == (650, "part_paid")


async def test_a_refund_of_just_its_amount_comes_off_the_price_until_that_is_lowered(desk):
    """No callback says whether the tip went back or an item did, and a tip never pays the price."""
    await desk.expect(5000)
    await one_by_one(desk, paid(5000, tip=Money(1000, "USD")), refunded(1000))
    assert books(desk) == (5000, "part_refunded")
    await desk.expect(4000)
    assert books(desk) == (5000, "paid")
