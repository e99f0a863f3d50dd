"""A divided payment with a share that is held, a doubt about whose money went back, a rebuild."""

from dataclasses import replace
from itertools import permutations

from tests.books.carts import (
    SHARES_MINOR,
    after_a_rebuild,
    failure,
    hold_cart,
    kept_minor,
    rise,
    settle,
    single,
    split_cart,
    step,
)
from tests.books.reading import attach_if_asked, one_by_one, open_reasons
from tests.support.desk import open_desk


async def split_with_c_held(desk):
    cart = await hold_cart(desk)
    await desk.expect(2500, reference="C")
    await desk.split(cart.id, SHARES_MINOR)
    (share,) = await desk.open_letters()
    return share


async def held_refund(desk, minor):
    await desk.tell(single(minor, "r1", 1))
    return next(each for each in await desk.open_letters() if each.kind == "refund")


async def test_a_refund_is_not_split_onto_a_held_share_until_that_is_published(desk):
    share = await split_with_c_held(desk)
    refund = await held_refund(desk, 3000)
    assert await desk.split(refund.id, {"A": 1000, "C": 2000}) == ["unknown_reference"]
    assert kept_minor(desk) == {"A": 5000, "B": 5000, "C": 0}
    await desk.approve(share.id)
    await desk.split(refund.id, {"A": 1000, "C": 2000})
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 4000, "B": 5000, "C": 0}, [])


async def test_a_refund_of_published_shares_is_split_whatever_became_of_another(desk):
    await desk.discard((await split_with_c_held(desk)).id)
    await desk.split((await held_refund(desk, 2000)).id, {"A": 1000, "B": 1000})
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 4000, "B": 4000, "C": 0}, [])


async def test_one_orders_refund_does_not_stand_for_another_orders_loss(desk):
    await split_cart(desk)
    await one_by_one(desk, step("opened", 2000, "d1", 10), step("lost", 2000, "d1", 20))
    await attach_if_asked(desk, "C")
    await desk.tell(single(1000, "r1", 30))
    await attach_if_asked(desk, "A")
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 4000, "B": 5000, "C": 0}, [])


async def test_a_part_win_of_a_loss_of_all_the_orders_asks_whose_the_rest_is(desk):
    await split_cart(desk)
    await one_by_one(desk, step("lost", 12_000, "d1", 1, False), step("won", 3000, "d1", 5, False))
    (doubt,) = await desk.open_letters()
    assert doubt.received_minor == 9000
    await desk.split(doubt.id, {"A": 5000, "B": 2000, "C": 2000})
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 0, "B": 3000, "C": 0}, [])


async def doubt_of_an_early_loss(desk):
    cart = await hold_cart(desk)
    await desk.tell(step("lost", 1000, "d1", 1, False))
    await desk.split(cart.id, SHARES_MINOR)
    (doubt,) = await desk.open_letters()
    return doubt


async def test_a_doubt_is_published_once_and_closes_when_the_dispute_is_won(desk):
    doubt = await doubt_of_an_early_loss(desk)
    await desk.tell(single(500, "r1", 5))
    await desk.attach(next(e.id for e in await desk.open_letters() if e.id != doubt.id), "B")
    assert await desk.tell(single(500, "r1", 5)) == ["duplicate"]
    assert [each.id for each in desk.letters].count(doubt.id) == 1
    await desk.tell(step("won", 1000, "d1", 9, False))
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 5000, "B": 4500, "C": 2000}, [])


async def test_a_rebuild_leaves_a_running_total_with_the_orders_that_it_came_off(desk):
    await split_cart(desk)
    await desk.tell(rise(0, 2000, 1))
    await settle(desk, {"p1#total:0-2000": {"A": 1000, "C": 1000}})
    async with open_desk() as empty:
        assert kept_minor(await after_a_rebuild(desk, empty)) == {"A": 4000, "B": 5000, "C": 1000}


async def test_a_rebuild_asks_again_whose_an_early_loss_was(desk):
    doubt = await doubt_of_an_early_loss(desk)
    await desk.attach(doubt.id, "B")
    async with open_desk() as empty:
        after = await after_a_rebuild(desk, empty)
        assert [each.id for each in await after.open_letters()] == [doubt.id]
        await after.attach(doubt.id, "B")
        assert kept_minor(after) == {"A": 5000, "B": 4000, "C": 2000}
        assert (await open_reasons(after), await after.audit()) == ([], [])


async def test_a_refund_that_looked_like_all_the_rest_is_asked_about_when_another_fails(desk):
    await split_cart(desk)
    await one_by_one(desk, single(2000, "r0", 5), single(5000, "r1", 10))
    await settle(desk, {"r0": {"C": 2000}, "r1": {"A": 5000}})
    await one_by_one(desk, single(5000, "r2", 30), failure(5000, "r1", 20))
    await settle(desk, {"r2": {"A": 5000}})
    assert (kept_minor(desk), await open_reasons(desk)) == ({"A": 0, "B": 5000, "C": 0}, [])


async def test_a_failure_leaves_each_of_two_equal_rises_to_say_whose_it_was():
    whose = {"p1#total:0-30": {"A": 30}, "p1#total:30-60": {"B": 30}, "r2": {"B": 30}}
    for told in permutations([rise(0, 30, 10), rise(30, 60, 20), failure(30, "r2", 30)]):
        async with open_desk() as desk:
            await split_cart(desk)
            await one_by_one(desk, *told)
            await settle(desk, whose)
            assert kept_minor(desk) == {"A": 4970, "B": 5000, "C": 2000}, told
            assert (await open_reasons(desk), await desk.audit()) == ([], [])


async def test_what_stands_of_totals_with_no_rise_is_asked_about_after_a_failure(desk):
    await split_cart(desk)
    for total_minor, reference in ((30, "A"), (100, "B")):
        await desk.tell(replace(rise(0, total_minor, total_minor), amount=None))
        await attach_if_asked(desk, reference)
    await desk.tell(failure(30, "r1", 200))
    (doubt,) = await desk.open_letters()
    assert doubt.received_minor == 70
    await desk.attach(doubt.id, "B")
    assert kept_minor(desk) == {"A": 5000, "B": 4930, "C": 2000}
    assert (await open_reasons(desk), await desk.audit()) == ([], [])
