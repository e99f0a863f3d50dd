"""Each story ends as it should, and with the same net however its callbacks arrive."""

import os
from collections import Counter

import pytest

from tests.support import cases, stories

_SEEDS = range(int(os.environ.get("MINORUNIT_TEST_SHUFFLES", "2")))


def by_provider(rows):
    names = sorted({row["provider"] for row in rows})
    return [
        pytest.param([row for row in rows if row["provider"] == name], id=name) for name in names
    ]


def net_by_currency(desk):
    net = Counter()
    for event, change_minor in zip(desk.events, stories.net_changes(desk), strict=True):
        if change_minor:
            net[event.amount.currency] += change_minor
    return {currency: minor for currency, minor in net.items() if minor}


async def fault_in_any_order(story):
    desk = await stories.played(story)
    if fault := stories.fault(story, desk):
        return fault
    for seed in _SEEDS if len(story["callbacks"]) > 1 else _SEEDS[:1]:
        other = await stories.played(story, stories.shuffled_and_redelivered(story, seed))
        if len({event.id for event in other.events}) < len(other.events):
            return f"shuffled with seed {seed}, two events have one id"
        if net_by_currency(other) != net_by_currency(desk):
            return (
                f"shuffled with seed {seed}, the net is {net_by_currency(other)}, not "
                f"{net_by_currency(desk)}: {list(stories.outcomes(other).elements())}"
            )
    return None


async def check(rows):
    faults = [f"{row['id']}: {fault}" for row in rows if (fault := await fault_in_any_order(row))]
    if faults:
        pytest.fail("\n".join([f"{len(faults)} of {len(rows)} are wrong", *faults]), pytrace=False)


@pytest.mark.parametrize("rows", by_provider(stories.own_stories()))
async def test_stories(rows):
    await check(rows)


@pytest.mark.parametrize("row", cases.parameters("real.jsonl"))
async def test_recorded_payloads(row):
    await check([row])
