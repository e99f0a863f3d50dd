"""Seeded stories of what goes back of a divided payment, with an operator who knows whose."""

import random
from dataclasses import dataclass, field
from itertools import count

from tests.books.carts import (
    SHARES_MINOR,
    after_a_rebuild,
    failure,
    kept_minor,
    rise,
    settle,
    single,
    split_cart,
    step,
)
from tests.books.reading import open_reasons
from tests.support.desk import open_desk

STORIES = 80
RARE_SEEDS = (3116,)
RARE_SEEDS_OF_REBUILDS = (559, 1135, 1344, 1394, 1568, 2328, 2477)
REVERSAL = {"is_chargeback": True, "event_type": "PAYMENT.CAPTURE.REVERSED"}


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
        rise_id = f"p1#total:{before_minor}-{before_minor + minor}"
        if self.whose.get(rise_id, portions_minor) != portions_minor:
            return  # This operator knows a refund only by its id.
        self.refunds.append(own_id := f"r{minutes}")
        self.told.append(single(minor, own_id, minutes))
        self.whose[own_id] = portions_minor
        if self.has_totals:
            place = len(self.told) - self.rng.randrange(2)
            self.told.insert(place, rise(before_minor, before_minor + minor, minutes))
            self.whose[rise_id] = portions_minor
        self.take(portions_minor, 1)

    def fail_a_refund(self):
        own_id = self.refunds.pop(self.rng.randrange(len(self.refunds)))
        minor = sum(self.whose[own_id].values())
        self.told.append(failure(minor, own_id, next(self.minutes)))
        self.take(self.whose[own_id], -1)

    def dispute(self, portions_minor):
        minutes, minor = next(self.minutes), sum(portions_minor.values())
        own_id, outcome = f"d{minutes}", self.rng.choice(["lost", "won"])
        self.whose[own_id] = self.whose[f"v{minutes}"] = portions_minor
        if self.has_totals:
            self.told.append(step("lost", minor, own_id, minutes, may_be_refund=False))
        else:
            self.told.append(step("opened", minor, own_id, minutes))
            self.told.append(single(minor, f"v{minutes}", minutes + 1, **REVERSAL))
        if outcome == "won" or not self.has_totals:
            self.told.append(step(outcome, minor, own_id, minutes + 2, not self.has_totals))
        self.take(portions_minor, outcome == "lost")

    def take(self, portions_minor, sign):
        for reference, minor in portions_minor.items():
            self.kept_minor[reference] -= sign * minor


def truth_of(rng, has_totals):
    truth = Truth(rng, has_totals)
    for _ in range(rng.randint(1, 4)):
        truth.act()
        if truth.refunds and rng.random() < 0.25:
            truth.fail_a_refund()
    return truth


async def tell(desk, truth, told):
    for each in told:
        await desk.tell(each)
        if truth.rng.random() < 0.5:
            await settle(desk, truth.whose, truth.rng.choice)


async def ending(desk, truth):
    """The truth, and the books once every dead letter is answered."""
    await settle(desk, truth.whose, truth.rng.choice)
    found = kept_minor(desk), await open_reasons(desk), await desk.audit()
    return (truth.kept_minor, [], []), found


async def play(seed):
    rng = random.Random(seed)
    truth = truth_of(rng, has_totals=rng.random() < 0.6)
    if rng.random() < 0.3:
        rng.shuffle(truth.told)
    async with open_desk() as desk:
        await split_cart(desk)
        await tell(desk, truth, truth.told)
        return await ending(desk, truth)


async def play_with_a_rebuild(seed):
    """From the events and dead letters alone, as when the raw topic has expired."""
    rng = random.Random(seed)
    truth = truth_of(rng, has_totals=rng.random() < 0.7)
    cut = rng.randint(0, len(truth.told))
    async with open_desk() as desk, open_desk() as empty:
        await split_cart(desk)
        await tell(desk, truth, truth.told[:cut])
        if not truth.has_totals:
            # A rebuild knows by the provider's name that a loss may be told twice.
            desk.events = [each.model_copy(update={"provider": "paypal"}) for each in desk.events]
        after = await after_a_rebuild(desk, empty)
        await tell(after, truth, truth.told[cut:])
        return await ending(after, truth)


async def test_each_order_keeps_what_it_really_has():
    for seed in (*range(STORIES), *RARE_SEEDS):
        wanted, found = await play(seed)
        assert found == wanted, f"seed {seed}"


async def test_each_order_keeps_what_it_really_has_across_a_rebuild():
    for seed in (*range(STORIES // 2), *RARE_SEEDS_OF_REBUILDS):
        wanted, found = await play_with_a_rebuild(seed)
        assert found == wanted, f"seed {seed}"
