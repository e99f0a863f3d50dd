"""Verifies and normalizes a batch, and makes its look-ups concurrently."""

import asyncio
from collections.abc import Mapping
from itertools import compress
from types import MappingProxyType
from typing import NamedTuple

from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline.lookups import Asker
from minorunit.pipeline.stages import Arrival, Item
from minorunit.providers.kit.lookup import MOST_LOOKUPS, LookupNeeded, Reply, Request, TryLater
from minorunit.providers.kit.provider import Delivery, Reading
from minorunit.providers.kit.reading import (
    parse_ahead,
    read_delivery,
    read_recovered,
    verifies_ahead,
)
from minorunit.providers.kit.samples import SAMPLE_HEADER, is_sample

# The batch that holds the store needs the loop several times, and all others queue behind it.
_ARRIVALS_PER_TURN = 20

_Replies = Mapping[Request, Reply]
_NO_REPLIES: _Replies = MappingProxyType({})


class _Pending(NamedTuple):
    requests: tuple[Request, ...]
    verified: bool


async def read_arrivals(
    arrivals: list[Arrival], lookups: Asker | None, cpu: asyncio.Lock
) -> list[Item]:
    """In their order. Batches share `cpu`, but not for look-ups."""
    replies = _NO_REPLIES if lookups else None
    found: list[list[Item] | _Pending] = [
        [] if each.reading is None else _only(each, each.reading, each.past.verified)
        for each in arrivals
    ]
    unread = [index for index, each in enumerate(arrivals) if each.reading is None]
    unread.sort(key=lambda index: arrivals[index].callback.account or "")
    if unread:
        # Batches that took turns would all reach the store late, and together.
        async with cpu:
            for start in range(0, len(unread), _ARRIVALS_PER_TURN):
                if start:
                    await asyncio.sleep(0)
                turn = unread[start : start + _ARRIVALS_PER_TURN]
                results = _read_turn([arrivals[index] for index in turn], replies)
                for index, result in zip(turn, results, strict=True):
                    found[index] = result

    async def look_up(index: int, need: _Pending) -> None:
        assert lookups is not None
        found[index] = await _look_up(arrivals[index], need, lookups)

    needs = [(index, each) for index, each in enumerate(found) if isinstance(each, _Pending)]
    if needs:
        await asyncio.gather(*(look_up(*each) for each in needs))
    return [item for each in found if isinstance(each, list) for item in each]


def _read_turn(arrivals: list[Arrival], replies: _Replies | None) -> list[list[Item] | _Pending]:
    """One step for all of an account's callbacks, then the next: its code stays in the CPU's
    caches, which saves over a quarter of the time."""
    deliveries = [_delivery(each, replies) for each in arrivals]
    passed = [
        arrival.past.verified or verifies_ahead(delivery)
        for arrival, delivery in zip(arrivals, deliveries, strict=True)
    ]
    for delivery in compress(deliveries, passed):
        parse_ahead(delivery)
    return list(map(_read, arrivals, deliveries, passed))


def _delivery(arrival: Arrival, replies: _Replies | None) -> Delivery:
    assert arrival.account is not None
    return Delivery(arrival.callback, arrival.account, replies)


def _read(arrival: Arrival, delivery: Delivery, verified: bool) -> list[Item] | _Pending:
    try:
        if arrival.past.recovered:
            reads = read_recovered(delivery)
        else:
            reads = read_delivery(delivery, verified, arrival.past.item)
    except LookupNeeded as need:
        return _Pending(need.requests, verified)
    except TryLater as outage:
        return _only(arrival, TryLater(str(outage)), verified)
    if SAMPLE_HEADER in arrival.callback.headers and is_sample(arrival.callback, delivery.account):
        for each in reads:
            if isinstance(each.reading, Movement):
                each.reading.livemode = False
    is_alone = len(reads) == 1
    return [
        Item(
            arrival,
            TryLater(str(e.reading)) if e.is_outage else e.reading,
            e.verified,
            e.item,
            is_alone,
        )
        for e in reads
    ]


def _only(arrival: Arrival, reading: Reading | TryLater, verified: bool) -> list[Item]:
    return [Item(arrival, reading, verified, arrival.past.item)]


async def _look_up(arrival: Arrival, pending: _Pending, lookups: Asker) -> list[Item]:
    replies: dict[Request, Reply] = {}
    result: list[Item] | _Pending = pending
    while isinstance(result, _Pending):
        if len(replies) + len(result.requests) > MOST_LOOKUPS:
            refusal = Refusal(Reason.LOOKUP_FAILED, f"it needs over {MOST_LOOKUPS} look-ups")
            return _only(arrival, refusal, pending.verified)
        try:
            replies |= await lookups.fetch_all(result.requests)
        except TryLater as outage:
            return _only(arrival, TryLater(str(outage)), pending.verified)
        except Exception as error:
            refusal = Refusal(Reason.INTERNAL_ERROR, f"a look-up raised {type(error).__name__}")
            refusal.__cause__ = error
            return _only(arrival, refusal, pending.verified)
        result = _read(arrival, _delivery(arrival, replies), pending.verified)
    return result
