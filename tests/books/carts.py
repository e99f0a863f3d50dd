"""One payment that an operator divides among three orders, and what goes back of it."""

import json

from minorunit.money import Money
from tests.books.reading import as_subscribed, at
from tests.support.desk import movement, paid, rebuilt, refund_failed, refunded

SHARES_MINOR = {"A": 5000, "B": 5000, "C": 2000}


async def expect_shares(desk):
    for reference, minor in SHARES_MINOR.items():
        await desk.expect(minor, reference=reference)


async def hold_cart(desk):
    await expect_shares(desk)
    await desk.tell(paid(sum(SHARES_MINOR.values()), reference="cart"))
    await desk.end_waits()
    (letter,) = await desk.open_letters()
    return letter


async def split_cart(desk):
    await desk.split((await hold_cart(desk)).id, SHARES_MINOR)


def single(minor, refund_id, minutes, **fields):
    return refunded(minor, refund_id, reference=None, occurred_at=at(minutes), **fields)


def rise(before_minor, total_minor, minutes):
    return single(
        total_minor - before_minor, "p1", minutes, refunded_total=Money(total_minor, "USD")
    )


def failure(minor, refund_id, minutes):
    return refund_failed(minor, refund_id, reference=None, occurred_at=at(minutes))


def step(status, minor, dispute_id, minutes, may_be_refund=True):
    fields = {"reference": None, "occurred_at": at(minutes), "may_be_refund": may_be_refund}
    return movement(f"dispute.{status}", dispute_id, minor, **fields)


def kept_minor(desk):
    return {reference: as_subscribed(desk, reference)[0] for reference in SHARES_MINOR}


async def letters_by_movement(desk):
    await desk.end_waits()
    stored = await desk.store.stored_letters([each.id for each in await desk.open_letters()])
    return {json.loads(record)["provider_movement_id"]: letter for letter, record in stored}


async def say_whose(desk, letter, portions_minor):
    if len(portions_minor) == 1:
        await desk.attach(letter.id, *portions_minor)
    else:
        await desk.split(letter.id, portions_minor)


async def settle(desk, whose, choose=min):
    for _ in range(20):
        if not (letters := await letters_by_movement(desk)):
            return
        own_id = choose(sorted(letters))
        if letters[own_id].reason == "unknown_reference":
            await say_whose(desk, letters[own_id], whose[own_id])
        else:
            await desk.replay(letters[own_id].id)


async def after_a_rebuild(desk, empty):
    await expect_shares(empty)
    after = await rebuilt(desk.events, desk.letters, empty.store)
    after.events = list(desk.events)
    await after.mend()
    return after
