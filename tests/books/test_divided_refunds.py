"""Refunds and losses of a divided payment that are told in two ways, or are for several orders."""

from itertools import permutations

from tests.books.carts import (
    SHARES_MINOR,
    hold_cart,
    kept_minor,
    letters_by_movement,
    rise,
    settle,
    single,
    split_cart,
    step,
)
from tests.books.reading import as_subscribed, one_by_one, open_reasons
from tests.support.desk import open_desk, refund_failed

EQUAL_REFUNDS = {
    "r1": (single(1000, "r1", 1), "A"),
    "p1#total:0-1000": (rise(0, 1000, 1), "A"),
    "r2": (single(1000, "r2", 2), "B"),
    "p1#total:1000-2000": (rise(1000, 2000, 2), "B"),
}
WHOSE_EQUAL = {own_id: {order: 1000} for own_id, (_, order) in EQUAL_REFUNDS.items()}


async def test_two_equal_refunds_go_to_their_own_orders_whichever_letter_is_attached_first():
    for own_ids in permutations(EQUAL_REFUNDS):
        async with open_desk() as desk:
            await split_cart(desk)
            await one_by_one(desk, *(told for told, _ in EQUAL_REFUNDS.values()))
            await settle(desk, WHOSE_EQUAL, lambda left, order=own_ids: min(left, key=order.index))
            assert kept_minor(desk) == {"A": 4000, "B": 4000, "C": 2000}, own_ids
            assert [each.correction for each in desk.events if each.correction] == []


async def test_two_equal_refunds_go_to_their_own_orders_whichever_callback_comes_first():
    for own_ids in permutations(EQUAL_REFUNDS):
        async with open_desk() as desk:
            await split_cart(desk)
            for own_id in own_ids:
                await desk.tell(EQUAL_REFUNDS[own_id][0])
                await settle(desk, WHOSE_EQUAL)
            assert kept_minor(desk) == {"A": 4000, "B": 4000, "C": 2000}, own_ids
            await desk.tell(refund_failed(1000, "r2", reference=None))
            assert kept_minor(desk) == {"A": 4000, "B": 5000, "C": 2000}, own_ids
            assert (await open_reasons(desk), await desk.audit()) == ([], [])


async def test_two_equal_refunds_of_one_order_need_no_correction(desk):
    await split_cart(desk)
    await one_by_one(desk, *(told for told, _ in EQUAL_REFUNDS.values()))
    for own_id in ("p1#total:0-1000", "r2"):
        await desk.attach((await letters_by_movement(desk))[own_id].id, "B")
    assert [(each.reference, each.net_change_minor) for each in desk.events[3:]] == [
        ("B", -1000)
    ] * 2
    assert await open_reasons(desk) == []


async def test_the_failure_of_one_of_two_equal_totals_is_asked_about():
    for reference in "AB":
        async with open_desk() as desk:
            await split_cart(desk)
            await one_by_one(desk, rise(0, 1000, 1), rise(1000, 2000, 2))
            await settle(desk, WHOSE_EQUAL)
            await desk.tell(refund_failed(1000, "r9", reference=None))
            (doubt,) = await desk.open_letters()
            await desk.attach(doubt.id, reference)
            assert kept_minor(desk) == {"A": 4000, "B": 4000, "C": 2000, reference: 5000}
            assert (await open_reasons(desk), await desk.audit()) == ([], [])


async def test_a_reversal_that_tells_of_a_loss_again_is_not_the_other_orders_refund(desk):
    await split_cart(desk)
    await one_by_one(desk, step("lost", 5000, "d1", 20), single(2000, "r1", 1))
    whose = {"r1": {"C": 2000}, "d1": {"A": 5000}, "v1": {"A": 5000}}
    await settle(desk, whose)
    await desk.tell(single(5000, "v1", 21, is_chargeback=True))
    await settle(desk, whose)
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 0, "B": 5000, "C": 0}, [])


async def test_one_refund_for_two_orders_is_split_and_cannot_be_attached_to_a_smaller_share(desk):
    await split_cart(desk)
    await desk.tell(single(7000, "r1", 1))
    (letter,) = await desk.open_letters()
    assert await desk.attach(letter.id, "B") == ["unknown_reference"]
    assert await desk.split(letter.id, {"B": 4000, "C": 3000}) == ["unknown_reference"]
    assert kept_minor(desk) == SHARES_MINOR

    await desk.split(letter.id, {"B": 5000, "C": 2000})
    assert [as_subscribed(desk, each)[1] for each in "ABC"] == ["paid", "refunded", "refunded"]
    await desk.tell(refund_failed(7000, reference=None))
    assert (kept_minor(desk), await open_reasons(desk)) == (SHARES_MINOR, [])


async def test_a_loss_from_before_the_split_can_be_split_too(desk):
    letter = await hold_cart(desk)
    await desk.tell(step("lost", 7000, "d1", 1, may_be_refund=False))
    await desk.split(letter.id, SHARES_MINOR)
    await settle(desk, {"d1": {"B": 5000, "C": 2000}})
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 5000, "B": 0, "C": 0}, [])
