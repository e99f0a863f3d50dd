"""minorunit.subscriber, on a real broker."""

import asyncio
import inspect
import subprocess
import sys
from collections import Counter
from contextlib import suppress

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

import minorunit.subscriber
from minorunit.subscriber import SubscriberError, predates_ship, subscribe
from tests.subscribers.topic import RECORDS_OF_0_1_0, event, old_event, take, take_ids
from tests.support.services import free_port
from tests.support.waiting import eventually

# A member hears of a rebalance at its next heartbeat.
ALERT = {"heartbeat_interval_ms": 100}


async def delete_before(topic, offset):
    wanted = {TopicPartition(topic.name, 0): RecordsToDelete(before_offset=offset)}
    await topic.administer("delete_records", wanted)


async def test_only_committed_records_of_the_chosen_money_are_given(topic):
    await topic.publish_and_abort(event("aborted"))
    await topic.publish(event("test", livemode=False), event("null", livemode=None), event("live"))
    await topic.publish(event("last test", livemode=False))
    for options, wanted in (
        ({"group_id": f"{topic.name}.live"}, ["null", "live"]),
        ({"group_id": f"{topic.name}.test", "mode": "test"}, ["test", "last test"]),
        ({"mode": "any"}, ["test", "null", "live", "last test"]),
    ):
        async with topic.subscribe(**options) as events:
            assert await take_ids(events, len(wanted)) == wanted


async def test_an_event_is_committed_once_the_next_is_asked_for_or_on_leaving(topic):
    await topic.publish(event("a"), event("test", livemode=False))
    async with topic.subscribe() as events:
        await take(events, 1)
        assert await topic.committed() == {}
        waiting = asyncio.create_task(take_ids(events, 1))

        async def is_committed():
            return await topic.committed() == {0: 2}

        await eventually(is_committed)
        with pytest.raises(RuntimeError, match="another task"):
            await anext(events)
        await topic.publish(event("b"), event("c"))
        assert await waiting == ["b"]
    assert await topic.committed() == {0: 3}
    with pytest.raises(SubscriberError, match="has ended"):
        await anext(events)


@pytest.mark.parametrize("error", [ZeroDivisionError, asyncio.CancelledError])
async def test_an_event_whose_handling_failed_comes_again(topic, error):
    await topic.publish(event("a"), event("b"), event("c"))
    with pytest.raises(error):
        async with topic.subscribe() as events:
            await take(events, 2)
            raise error
    async with topic.subscribe() as events:
        assert await take_ids(events, 2) == ["b", "c"]


async def test_giving_up_a_wait_loses_no_event(topic):
    await topic.publish(event("a"), old_event("paid"), old_event("lost", "dispute.lost"))
    given, cancelled = [], 0
    async with topic.subscribe() as events, asyncio.timeout(60):
        while len(given) < 3:
            try:
                async with asyncio.timeout(0.001 * 1.5**cancelled):
                    given.append(await anext(events))
            except TimeoutError:
                cancelled += 1
    assert cancelled
    assert [(e.id, e.net_change_minor) for e in given] == [
        ("a", 5000),
        ("paid", 5000),
        ("lost", -5000),
    ]


async def test_a_rebalance_does_not_commit_the_event_in_hand(topic):
    for partition in range(3):
        await topic.publish(*(event(f"{partition}/{n}") for n in range(3)), partition=partition)
    async with topic.subscribe(**ALERT) as events:
        handled, in_hand = await take_ids(events, 2)
        async with topic.subscribe(**ALERT):
            assert await topic.committed() == {int(handled[0]): 1}
    assert in_hand == f"{handled[0]}/1"


async def test_members_come_and_go_and_no_event_is_lost(topic):
    handled_by = {"steady": [], "failing": [], "leaving": []}
    published = []

    async def publish():
        for partition in range(3):
            ids = [str(len(published) + each) for each in range(20)]
            published.extend(ids)
            await topic.publish(*map(event, ids), partition=partition)

    async def member(name):
        with suppress(ZeroDivisionError):
            async with topic.subscribe(**ALERT) as events:
                async for each in events:
                    if name == "failing" and len(handled_by[name]) == 3:
                        raise ZeroDivisionError
                    handled_by[name].append(each.id)
                    if name == "leaving" and len(handled_by[name]) == 3:
                        break

    steady = asyncio.create_task(member("steady"))
    try:
        for name in ("failing", "leaving"):
            visitor = asyncio.create_task(member(name))

            async def has_left(visitor=visitor):
                await publish()
                return visitor.done()

            await eventually(has_left)
            await visitor
        await eventually(lambda: set().union(*handled_by.values()) == set(published))
        assert not steady.done()
    finally:
        steady.cancel()
        await asyncio.wait([steady])


async def test_it_stops_at_a_record_that_is_no_event_and_stays_there(topic):
    await topic.publish(event("a"), b"4242 4242", event("b"))
    for expected_first in (["a"], []):
        async with topic.subscribe() as events:
            assert await take_ids(events, len(expected_first)) == expected_first
            for _ in range(2):
                with pytest.raises(SubscriberError, match="partition 0, offset 1 is no event"):
                    await take(events, 1)
        assert await topic.committed() == {0: 1}


async def test_the_money_of_0_1_0_adds_up_across_restarts(topic):
    for number, record in enumerate(RECORDS_OF_0_1_0):
        # Every order is spread over the partitions, which a worker would rarely do.
        await topic.publish(record["value"].encode(), partition=number % 3)
    given = []
    for count in (11, 11, 11, len(RECORDS_OF_0_1_0) - 33):
        async with topic.subscribe(mode="any") as events:
            given += await take(events, count)
    net_minor = Counter()
    for each in given:
        net_minor[each.reference] += each.net_change_minor
    last = {each.reference: each.totals for each in sorted(given, key=lambda e: e.sequence)}
    by_totals = {name: each.captured_minor - each.refunded_minor for name, each in last.items()}
    assert dict(net_minor) == by_totals | {"tipped": 2300, "lost": 0}
    assert (net_minor["lost-then-won"], net_minor["paid-out"]) == (5000, 0)
    assert len({each.id for each in given}) == len(RECORDS_OF_0_1_0)
    assert all(predates_ship(each) and not each.ship for each in given)


@pytest.mark.usefixtures("apache_kafka")
async def test_a_net_change_that_cannot_be_known_stops_it_until_it_is_given(topic):
    await topic.publish(old_event("paid"), old_event("lost", "dispute.lost"))
    await topic.publish(old_event("won", "dispute.won"), event("next"))
    await delete_before(topic, 2)
    with pytest.raises(SubscriberError, match=r"event won at .* may have left the topic.*'pi_1'"):
        async with topic.subscribe() as events:
            await take(events, 1)
    async with topic.subscribe(net_changes_minor={"won": 4000, "next": 1}) as events:
        assert [each.net_change_minor for each in await take(events, 2)] == [4000, 5000]


@pytest.mark.usefixtures("apache_kafka")
async def test_it_refuses_to_start_after_records_that_were_deleted_unread(topic):
    await topic.publish(event("a"), event("b"), event("c"), event("d"))
    async with topic.subscribe() as events:
        await take(events, 1)
    await delete_before(topic, 1)
    async with topic.subscribe() as events:
        assert await take_ids(events, 1) == ["b"]
    await delete_before(topic, 3)
    with pytest.raises(SubscriberError, match=r"offsets 2 to 2 of .* were deleted"):
        async with topic.subscribe():
            pass


async def test_an_unreachable_broker_is_named():
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(SubscriberError, match=f"cannot subscribe to events at {address}"):
        async with subscribe(address, "events", group_id="shop"):
            pass


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"enable_auto_commit": True}, "does not take enable_auto_commit"),
        ({"isolation_level": "read_uncommitted"}, "does not take isolation_level"),
        ({"mode": "both"}, "mode must be"),
        ({"group_id": None}, "group_id must"),
        ({"net_changes_minor": {"a": 49.99}}, "integers"),
    ],
)
async def test_wrong_arguments_are_refused_by_name(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        async with subscribe(f"127.0.0.1:{free_port()}", "events", **{"group_id": "g"} | options):
            pass


def test_the_public_surface_is_as_released():
    assert minorunit.subscriber.__all__ == ["SubscriberError", "predates_ship", "subscribe"]
    assert list(inspect.signature(subscribe).parameters) == [
        *("bootstrap_servers", "topic", "group_id", "mode", "net_changes_minor", "kafka")
    ]


@pytest.mark.parametrize(
    ("module", "parts", "libraries"),
    [("minorunit", set(), set()), ("minorunit.subscriber", {"subscriber"}, {"aiokafka"})],
)
def test_the_public_names_load_no_part_of_the_worker(module, parts, libraries):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    ours = {name.split(".")[1] for name in loaded if name.startswith("minorunit.")}
    assert ours == {"contracts", "money"} | parts
    assert {"aiokafka", "aiohttp", "asyncpg", "typer"} & set(loaded) == libraries
