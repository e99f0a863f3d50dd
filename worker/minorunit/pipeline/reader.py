"""Verifies and normalizes a batch, and makes its look-ups concurrently."""

import asyncio
from collections.abc import Mapping
from operator import attrgetter
from types import MappingProxyType
from typing import Protocol

from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline.work import Job
from minorunit.providers.kit.lookup import LookupNeeded, Reply, Request, TryLater
from minorunit.providers.reading import Read, read_callback

_MOST_LOOKUPS = 8
# The batch that holds the store needs the loop several times, and all others queue behind it.
_JOBS_PER_TURN = 20
_NO_REPLIES: Mapping[Request, Reply] = MappingProxyType({})


class Lookups(Protocol):
    async def fetch(self, request: Request) -> Reply:
        """Within a deadline. Raises `TryLater`."""
        ...


async def read_jobs(jobs: list[Job], lookups: Lookups | None) -> None:
    """Gives each job its `reads`, or its `outage`."""
    replies = _NO_REPLIES if lookups else None
    # One account after another runs a sixth faster, as the same code stays in the CPU's caches.
    unread = sorted((job for job in jobs if job.reads is None), key=attrgetter("callback.account"))
    pending: list[tuple[Job, Request]] = []
    for start in range(0, len(unread), _JOBS_PER_TURN):
        if start:
            await asyncio.sleep(0)
        turn = unread[start : start + _JOBS_PER_TURN]
        pending += [(job, need) for job in turn if (need := _read(job, replies))]
    if pending and lookups:
        await asyncio.gather(*(_look_up(job, request, lookups) for job, request in pending))


def _read(job: Job, replies: Mapping[Request, Reply] | None) -> Request | None:
    assert job.account is not None
    try:
        job.reads = read_callback(
            job.callback, job.account, replies, already_verified=job.verified, only_item=job.item
        )
    except LookupNeeded as need:
        return need.request
    except TryLater as outage:
        job.outage = str(outage)
    return None


async def _look_up(job: Job, request: Request | None, lookups: Lookups) -> None:
    replies: dict[Request, Reply] = {}
    while request and len(replies) < _MOST_LOOKUPS:
        try:
            replies[request] = await lookups.fetch(request)
        except TryLater as outage:
            job.outage = str(outage)
            return
        except Exception as error:
            refusal = Refusal(Reason.INTERNAL_ERROR, f"a look-up raised {type(error).__name__}")
            refusal.__cause__ = error
            job.reads = [Read(refusal, job.verified, job.item)]
            return
        request = _read(job, replies)
    if request:
        refusal = Refusal(Reason.LOOKUP_FAILED, f"it needs over {_MOST_LOOKUPS} look-ups")
        job.reads = [Read(refusal, job.verified, job.item)]
