"""Each movement of money counts once, in its own currency and mode, however it is told."""

from itertools import permutations

import pytest

from minorunit import Money
from tests.books.reading import at, books, dispute, net_minor, one_by_one, open_reasons
from tests.support import traffic
from tests.support.desk import Desk, desk_config, movement, open_desk, paid, rebuilt, refunded
from tests.support.stores import empty_store

TEST_ACCOUNT = {"accounts": {"other": {"mode": "test"}}}


def changes_minor(desk):
    return [each.net_change_minor for each in desk.events]


async def in_every_order(told, amount_minor, **terms):
    for order in permutations(told):
        async with open_desk() as desk:
            await desk.expect(amount_minor, **terms)
            await one_by_one(desk, *order, *order)
            await desk.end_waits()
            assert await open_reasons(desk) == [], order
            assert len({each.id for each in desk.events}) == len(desk.events), order
            yield desk


async def test_test_and_live_parts_never_add_up():
    async with open_desk(**TEST_ACCOUNT) as desk:
        await desk.expect(10000, allow_partial=True)
        await desk.tell(paid(9900, livemode=False), account="other")
        assert await desk.tell(paid(100, "p2", livemode=True)) == ["event:partial"]
        live = desk.events[-1]
        assert (live.sequence, live.totals.captured_minor, live.totals.net_minor) == (1, 100, 100)
        assert live.order_status == "part_paid"


@pytest.mark.parametrize("livemode", [False, None], ids=["says test", "does not say"])
async def test_a_test_accounts_payment_does_not_make_the_live_one_overpaid(livemode):
    async with open_desk(**TEST_ACCOUNT) as desk:
        await desk.expect(5000)
        await desk.tell(paid(5000, livemode=livemode), account="other")
        assert await desk.tell(paid(5000, "p2", livemode=True)) == ["event:matched"]
        assert [(e.livemode, e.sequence) for e in desk.events] == [(False, 1), (True, 1)]


async def test_refunds_in_two_currencies_are_published_as_they_were_told(desk):
    desk = Desk(desk.store, desk_config(), checks_amounts=False)
    refunds = [Money(3000, "EUR"), Money(2000, "USD"), Money(1000, "EUR")]
    told = [refunded(e.minor, f"r{n}", currency=e.currency) for n, e in enumerate(refunds)]
    await one_by_one(desk, paid(10000, currency="EUR"), *told)
    assert [each.amount for each in desk.events[1:]] == refunds
    assert changes_minor(desk) == [10000, -3000, -2000, -1000]
    assert desk.events[-1].totals.net_minor == 6000


async def test_a_second_stripe_capture_publishes_the_rise(desk):
    def captured(total_minor):
        charge = {"id": "ch_1", "payment_intent": "pi_1", "amount": 10000, "currency": "usd"}
        charge |= {"amount_captured": total_minor, "metadata": {"order_id": "ord-1"}}
        return traffic.signed(traffic.stripe_event("charge.captured", charge))

    await desk.expect(10000, allow_partial=True)
    results = await one_by_one(desk, *map(captured, (6000, 10000, 6000, 10000)))
    assert results == ["event:partial", "event:matched", "duplicate", "duplicate"]
    assert (changes_minor(desk), books(desk)) == ([6000, 4000], (10000, "paid"))


async def test_a_capture_after_a_failed_one_counts_again():
    told = (
        paid(5000),
        movement("payment.failed", "p1", 5000, reverses=True, capture_id="c1"),
        paid(5000, capture_id="c2"),
    )
    async with open_desk() as desk:
        await desk.expect(5000)
        results = await one_by_one(desk, *told, *told)
        assert results == ["event:matched", "event:unchecked", "event:matched", *["duplicate"] * 3]
        assert changes_minor(desk) == [5000, -5000, 5000]
    async for desk in in_every_order(told, 5000):
        assert books(desk) == (5000, "paid")


async def test_a_dispute_won_lost_and_won_again_is_three_events(desk):
    told = dispute("won", 5000, 1), dispute("lost", 5000, 2), dispute("won", 5000, 3)
    await desk.expect(5000)
    await desk.tell(paid(5000))
    assert await one_by_one(desk, *told, *told) == ["event:unchecked"] * 3 + ["duplicate"] * 3
    assert changes_minor(desk) == [5000, 0, -5000, 5000]
    async for desk in in_every_order([paid(5000), *told], 5000):
        assert books(desk) == (5000, "paid")


async def test_a_loss_told_as_a_refund_and_as_a_dispute_counts_once():
    told = paid(5000), refunded(5000), dispute("lost", 5000, may_be_refund=True)
    async for desk in in_every_order(told, 5000):
        assert sorted(each.kind for each in desk.events) == ["dispute", "payment", "refund"]
        assert books(desk) == (0, "refunded")


@pytest.mark.parametrize(
    "chargeback",
    [dispute("opened", 5000, 1, funds_withdrawn=True), dispute("lost", 5000, 1)],
    ids=["never said to be lost", "lost from the start"],
)
async def test_a_chargeback_takes_the_money_and_its_reversal_gives_it_back(chargeback):
    async for desk in in_every_order([paid(5000), chargeback], 5000):
        assert net_minor(desk) == 0
    async for desk in in_every_order([paid(5000), chargeback, dispute("won", 5000, 2)], 5000):
        assert books(desk) == (5000, "paid")


async def test_a_payment_with_several_ids_counts_once_and_its_refund_finds_it_by_any():
    told = (
        paid(5000, "in_1"),
        paid(5000, "pi_1", aliases=("in_1",), occurred_at=at(1)),
        refunded(1000, payment_id="pi_1", reference=None),
    )
    async for desk in in_every_order(told, 5000):
        assert books(desk) == (4000, "part_refunded")


async def test_a_disputes_earlier_outcome_is_still_a_duplicate_after_a_rebuild(desk):
    told = paid(5000), dispute("lost", 5000, 1), dispute("won", 5000, 2)
    await desk.expect(5000)
    await one_by_one(desk, *told)
    async with empty_store() as store:
        after = await rebuilt(desk.events, [], store)
        assert await one_by_one(after, *told) == ["duplicate"] * 3


async def test_a_test_refund_does_not_close_the_dead_letter_of_a_live_payment(desk):
    await desk.expect(1000)
    assert await desk.tell(paid(900, livemode=True)) == ["amount_mismatch"]
    assert await desk.tell(refunded(900, livemode=False)) == ["wrong_mode"]
    assert await open_reasons(desk) == ["amount_mismatch", "wrong_mode"]
