"""Any order, any repetition and any batching of a payment's callbacks ends in the same totals."""

import asyncio
import random
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.desk import (
    Desk,
    desk_config,
    movement,
    open_desk,
    paid,
    rebuilt,
    refund_failed,
    refunded,
    refunded_up_to,
)
from tests.support.stores import empty_store

EXPECTED = "the expected record"


@st.composite
def stories(draw):
    """What is told of one order, and the totals that it must end in."""
    # Few distinct amounts, so that refunds often look alike.
    refunds_minor = draw(st.lists(st.sampled_from([100, 100, 250, 400]), max_size=4))
    parts_minor = [
        sum(refunds_minor) + draw(st.integers(1, 500)),
        *draw(st.lists(st.just(70), max_size=2)),
    ]
    told = [paid(each, f"p{number}") for number, each in enumerate(parts_minor, 1)]
    told += draw(
        st.lists(
            st.sampled_from(
                [
                    paid(parts_minor[0], reference=None),
                    movement("payment.pending", "p1", parts_minor[0]),
                    movement("payment.authorized", "p1", parts_minor[0], reference=None),
                    movement("payment.failed", "p1", None, reference=None),
                    movement("dispute.opened", "d1", 50, reference=None),
                ]
            )
        )
    )

    ways = draw(st.sampled_from(["single", "rises", "totals", "single rises", "single totals"]))
    totals_minor = list(accumulate(refunds_minor))
    failed_minor = 0
    for number, (amount_minor, total_minor) in enumerate(
        zip(refunds_minor, totals_minor, strict=True)
    ):
        if "single" in ways:
            told.append(refunded(amount_minor, f"r{number}", reference=None))
            if draw(st.booleans()):
                told.append(refund_failed(amount_minor, f"r{number}", reference=None))
                failed_minor += amount_minor
        if "rises" in ways:
            told.append(refunded_up_to(total_minor - amount_minor, total_minor))
        if "totals" in ways:
            told.append(refunded_up_to(None, total_minor))

    told += draw(st.lists(st.sampled_from(told), max_size=6))
    order = draw(st.permutations([*told, EXPECTED]))
    return order, len(parts_minor) > 1, (sum(parts_minor), sum(refunds_minor) - failed_minor)


async def play(story, batch_size):
    order, in_parts, totals = story
    async with open_desk() as desk:
        for start in range(0, len(order), batch_size):
            batch = order[start : start + batch_size]
            await desk.tell(*(each for each in batch if each is not EXPECTED))
            if EXPECTED in batch:
                await desk.expect(totals[0], allow_partial=in_parts)
        assert await desk.end_waits() == []
        return desk, (await desk.store.peek_orders(["ord-1"]))["ord-1"]


def summed(events, kind):
    counted = [e for e in events if e.kind == kind and (e.status == "succeeded" or e.reversal)]
    return sum(-event.amount.minor if event.reversal else event.amount.minor for event in counted)


@settings(max_examples=250)
@given(stories(), st.integers(1, 8))
def test_the_totals_do_not_depend_on_order_or_repetition(story, batch_size):
    desk, stored = asyncio.run(play(story, batch_size))
    events, totals = desk.events, story[2]
    assert not desk.letters
    assert len({event.id for event in events}) == len(events)
    assert (summed(events, "payment"), summed(events, "refund")) == totals
    of_order = [event for event in events if event.reference]
    assert [event.sequence for event in of_order] == list(range(1, len(of_order) + 1))
    assert desk.totals == totals
    assert sum(event.net_change_minor for event in events) == totals[0] - totals[1]
    assert all(e.totals.refunded_minor <= e.totals.captured_minor for e in events)

    sums = stored.live.totals["USD"]
    assert (sums.captured_minor, sums.refunded_minor) == totals


async def rebuilt_from(events, store, story):
    await Desk(store, desk_config()).expect(story[2][0], allow_partial=story[1])
    return await rebuilt(events, [], store)


@settings(max_examples=250)
@given(stories(), st.data())
def test_a_rebuild_at_any_point_and_a_full_reread_end_in_the_same_totals(story, data):
    order, in_parts, totals = story
    told = [each for each in order if each is not EXPECTED]
    lost_at = data.draw(st.integers(0, len(told)))

    async def run():
        async with open_desk() as before, empty_store() as store:
            await before.expect(totals[0], allow_partial=in_parts)
            await before.tell(*told[:lost_at])
            # A rebuild reads the events in another order, and some of them twice.
            after = await rebuilt_from(data.draw(st.permutations(before.events * 2)), store, story)
            await after.tell(*data.draw(st.permutations(told)))
            assert (await after.end_waits(), after.letters) == ([], [])
            return before.events + after.events

    events = asyncio.run(run())
    assert len({event.id for event in events}) == len(events)
    assert (summed(events, "payment"), summed(events, "refund")) == totals
    sequences = [event.sequence for event in events if event.reference]
    assert sequences == list(range(1, len(sequences) + 1))


@pytest.mark.parametrize("refunds_minor", [(300, 130, 300), (130, 130, 300), (300, 300, 130)])
async def test_a_reread_after_a_rebuild_neither_splits_nor_merges_refunds(refunds_minor):
    told, rng = [], random.Random(1)
    for number, total_minor in enumerate(accumulate(refunds_minor)):
        told.append(refunded(refunds_minor[number], f"r{number}"))
        told.append(refunded_up_to(total_minor - refunds_minor[number], total_minor))
    for _ in range(60):
        async with open_desk() as before, empty_store() as store:
            await before.expect(1000)
            await before.tell(paid(1000), *rng.sample(told, rng.randint(1, 4)))
            after = await rebuilt_from(before.events, store, ([], False, (1000, 0)))
            await after.tell(*rng.sample(told, len(told)))
        published = before.events[1:] + after.events
        assert sorted(event.amount.minor for event in published) == sorted(refunds_minor)


@pytest.mark.parametrize(
    ("earlier", "later", "new_refunds_minor"),
    [
        ([refund_failed(300)], [refunded(300), refunded_up_to(0, 300)], []),
        (
            [refunded(300, "r1"), refunded_up_to(0, 300), refunded_up_to(300, 600)],
            [refunded(300, "r3"), refunded_up_to(600, 900)],
            [300],
        ),
        (
            [refunded(350, "r3")],
            [refunded(150, "r1"), refunded_up_to(400, 750), refunded_up_to(0, 150)],
            [150],
        ),
    ],
    ids=[
        "a final failure stays final",
        "a new refund like the earlier ones counts",
        "no refund is made up",
    ],
)
async def test_a_rebuild_with_no_reread(desk, earlier, later, new_refunds_minor):
    await desk.expect(1000)
    await desk.tell(paid(1000), *earlier)
    async with empty_store() as store:
        after = await rebuilt_from(desk.events, store, ([], False, (1000, 0)))
        await after.tell(*later)
    assert [event.amount.minor for event in after.events] == new_refunds_minor


async def test_a_restored_dead_letter_still_gives_its_refunds_the_reference(desk):
    await desk.expect(1000)
    await desk.tell(paid(900))
    async with empty_store() as store:
        after = await rebuilt([], desk.letters, store)
        assert await after.tell(refunded(1, reference=None)) == ["payment_dead_lettered"]
    assert after.letters[0].reference == "ord-1"
