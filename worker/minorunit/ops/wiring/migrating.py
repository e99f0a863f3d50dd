"""A store is migrated only once the older workers are gone.

One that was missed would keep its partitions, and could decide nothing on the new tables.
"""

import asyncio
import time

from minorunit.config import Settings
from minorunit.errors import Failed
from minorunit.kafka.topics import group_member_count
from minorunit.store import schema
from minorunit.store.store import database_for

_PAUSE_SECONDS = 0.5


async def outdated_version(settings: Settings) -> int | None:
    """None for a store that is empty or current, which no older worker can be using."""
    database = database_for(settings.store)
    try:
        async with database.reading() as connection:
            version = await schema.version_of(connection, database.dialect)
    finally:
        await database.close()
    return version if 0 < version < len(schema.MIGRATIONS) else None


async def require_no_older_workers(settings: Settings, patience_seconds: float = 0) -> None:
    deadline = time.monotonic() + patience_seconds
    while await outdated_version(settings) and (count := await group_member_count(settings.kafka)):
        if time.monotonic() < deadline:
            await asyncio.sleep(_PAUSE_SECONDS)
        # The member may be a new worker that has just migrated it.
        elif version := await outdated_version(settings):
            why = still_running(settings, count)
            raise Failed(f"the store stays at version {version}, since {why}")


def still_running(settings: Settings, worker_count: int) -> str:
    return (
        f"the group {settings.kafka.group_id} still has {worker_count} running worker(s); stop "
        "them first (one that was killed counts until its session times out)"
    )
