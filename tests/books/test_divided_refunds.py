"""Refunds and losses of a divided payment that are told in two ways, or are for several orders."""

import json
import random
from dataclasses import dataclass, field
from itertools import count, permutations

from minorunit.money import Money
from tests.books.reading import as_subscribed, at, one_by_one, open_reasons
from tests.support.desk import movement, open_desk, paid, refund_failed, refunded

SHARES_MINOR = {"A": 5000, "B": 5000, "C": 2000}
STORIES = 80
RARE_SEEDS = (3116,)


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


@dataclass
class Truth:
    """What goes back of the cart, and the callbacks that tell of it."""

    rng: random.Random
    has_totals: bool
    """Refunds are told as a running total too. Otherwise losses are told as reversals too."""
    kept_minor: dict = field(default_factory=SHARES_MINOR.copy)
    whose: dict = field(default_factory=dict)
    told: list = field(default_factory=list)
    refunds: list = field(default_factory=list)
    minutes: count = field(default_factory=lambda: count(10, 10))

    def act(self):
        orders = self.rng.sample(sorted(SHARES_MINOR), self.rng.choice([1, 1, 1, 2]))
        portions_minor = {e: self.rng.choice([1000, 1000, 500, SHARES_MINOR[e]]) for e in orders}
        if any(minor > self.kept_minor[each] for each, minor in portions_minor.items()):
            return
        (self.refund if self.rng.random() < 0.6 else self.dispute)(portions_minor)

    def refund(self, portions_minor):
        minutes, minor = next(self.minutes), sum(portions_minor.values())
        before_minor = sum(sum(self.whose[each].values()) for each in self.refunds)
        self.refunds.append(own_id := f"r{minutes}")
        self.told.append(single(minor, own_id, minutes))
        self.whose[own_id] = portions_minor
        if self.has_totals:
            self.told.append(rise(before_minor, before_minor + minor, minutes))
            self.whose[f"p1#total:{before_minor}-{before_minor + minor}"] = portions_minor
        self.take(portions_minor, 1)

    def fail_a_refund(self):
        own_id = self.rng.choice(self.refunds)
        minor = sum(self.whose[own_id].values())
        self.told.append(refund_failed(minor, own_id, reference=None, occurred_at=at(999)))
        self.take(self.whose[own_id], -1)

    def dispute(self, portions_minor):
        minutes, minor = next(self.minutes), sum(portions_minor.values())
        own_id, outcome = f"d{minutes}", self.rng.choice(["lost", "won"])
        self.whose[own_id] = self.whose[f"v{minutes}"] = portions_minor
        if self.has_totals:
            self.told.append(step("lost", minor, own_id, minutes, may_be_refund=False))
        else:
            self.told.append(step("opened", minor, own_id, minutes))
            self.told.append(single(minor, f"v{minutes}", minutes + 1, is_chargeback=True))
        if outcome == "won" or not self.has_totals:
            self.told.append(step(outcome, minor, own_id, minutes + 2, not self.has_totals))
        self.take(portions_minor, outcome == "lost")

    def take(self, portions_minor, sign):
        for reference, minor in portions_minor.items():
            self.kept_minor[reference] -= sign * minor


async def play(seed):
    """The truth, and the books once an operator who knows it has answered every dead letter."""
    rng = random.Random(seed)
    truth = Truth(rng, has_totals=rng.random() < 0.6)
    for _ in range(rng.randint(1, 4)):
        truth.act()
    if truth.refunds and rng.random() < 0.3:
        truth.fail_a_refund()
    if rng.random() < 0.3:
        rng.shuffle(truth.told)
    async with open_desk() as desk:
        await split_cart(desk)
        for told in truth.told:
            await desk.tell(told)
            if rng.random() < 0.5:
                await settle(desk, truth.whose, rng.choice)
        await settle(desk, truth.whose, rng.choice)
        return (truth.kept_minor, [], []), (
            kept_minor(desk),
            await open_reasons(desk),
            await desk.audit(),
        )


async def test_each_order_keeps_what_it_really_has():
    for seed in (*range(STORIES), *RARE_SEEDS):
        wanted, found = await play(seed)
        assert found == wanted, f"seed {seed}"
