"""Makes the look-ups that one callback needs: a few at a time, and within the provider's rate."""

import asyncio
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from typing import Protocol

from minorunit.providers.kit.lookup import NoReply, Rate, Reply, Request, TryLater

# A request's deadline runs while it queues for its host, so 250 must not all start at once.
_AT_ONCE = 8
# A partition stands still meanwhile.
_PATIENCE_SECONDS = 20
_MINUTE_SECONDS = 60


class Lookups(Protocol):
    async def fetch(self, request: Request) -> Reply:
        """Within a deadline. Raises `TryLater`."""
        ...


class Asker:
    def __init__(self, lookups: Lookups, clock: Callable[[], float] = time.monotonic) -> None:
        self._lookups = lookups
        self._clock = clock
        self._under_way: Counter[str] = Counter()
        self._answered_at: defaultdict[str, deque[float]] = defaultdict(deque)

    async def fetch_all(self, requests: Sequence[Request]) -> dict[Request, Reply]:
        """Raises `TryLater`, before asking for any, if the rate has no room for them all.

        Otherwise batches that share the rate could each get a part for ever, and none the whole.
        """
        rate = requests[0].rate
        if rate is None:
            return await self._fetch_all(requests)
        self._check_room(rate, len(requests))
        self._under_way[rate.account] += len(requests)
        try:
            return await self._fetch_all(requests)
        finally:
            self._under_way[rate.account] -= len(requests)

    def _check_room(self, rate: Rate, wanted: int) -> None:
        answered_at, now = self._answered_at[rate.account], self._clock()
        while answered_at and answered_at[0] <= now - _MINUTE_SECONDS:
            answered_at.popleft()
        if len(answered_at) + self._under_way[rate.account] + wanted > rate.per_minute:
            raise TryLater(f"{rate.account} has used its {rate.per_minute} look-ups a minute")

    async def _fetch_all(self, requests: Sequence[Request]) -> dict[Request, Reply]:
        first, *others = requests
        deadline = self._clock() + _PATIENCE_SECONDS
        # Alone, since a host that was down lets only one request by until that is answered.
        replies = {first: await self._fetch(first)}
        queue = iter(others)

        async def take_turns() -> None:
            for request in queue:
                if self._clock() < deadline:
                    replies[request] = await self._fetch(request)
                else:
                    replies[request] = NoReply(cause="the API is too slow for the whole batch")

        await asyncio.gather(*(take_turns() for _ in others[:_AT_ONCE]))
        return replies

    async def _fetch(self, request: Request) -> Reply:
        try:
            reply = await self._lookups.fetch(request)
        except TryLater as outage:
            return NoReply(cause=str(outage))
        if request.rate:
            self._answered_at[request.rate.account].append(self._clock())
        return reply
