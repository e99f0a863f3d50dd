"""The start and the end of a rebuild. In between, no worker runs on the store."""

from collections.abc import Collection, Iterable

from minorunit.pipeline.dead_lettering import WORKER
from minorunit.pipeline.rows import AuditEntry
from minorunit.store import tables
from minorunit.store.database import Connection
from minorunit.store.store import Store

_CONTENTS = (tables.PAYMENTS.name, tables.ORDERS.name, "events", "waiting", "dead_letters")
_BOOKKEEPING = ("partitions", "dead_letter_records", "bodies", "reviews", "audit", "tallies")


async def begin(store: Store) -> bool:
    """False if the store has contents, other than those of a rebuild that did not finish."""

    async def work(connection: Connection) -> bool:
        ((was_rebuilding,),) = await connection.fetch("SELECT rebuilding FROM store_info")
        for table in () if was_rebuilding else _CONTENTS:
            if await connection.fetch(f"SELECT 1 FROM {table} LIMIT 1"):
                return False
        for table in _CONTENTS + _BOOKKEEPING:
            await connection.fetch(f"DELETE FROM {table}")
        await connection.fetch("UPDATE store_info SET rebuilding = 1")
        return True

    return await store.transact(work)


async def note_resolved(connection: Connection, letter_ids: Iterable[str], now_ms: int) -> None:
    note = "event, found on the topic by a rebuild"
    entries = [AuditEntry(each, now_ms, WORKER, "resolved", note) for each in letter_ids]
    await connection.insert(tables.AUDIT, entries)


async def resolved_among(connection: Connection, letter_ids: Collection[str]) -> set[str]:
    sql = "SELECT dead_letter_id FROM audit WHERE dead_letter_id = ANY($1)"
    return {each for (each,) in await connection.fetch(sql, list(letter_ids))}


async def finish(store: Store, partition_names: Iterable[str]) -> int:
    """Returns the number of open dead letters."""
    names = list(partition_names)

    async def work(connection: Connection) -> int:
        for name in names:
            await connection.fetch(
                "INSERT INTO partitions (name, tenure, batch) VALUES ($1, 0, 1)", name
            )
        await connection.fetch("UPDATE store_info SET rebuilding = 0")
        rows = await connection.fetch("SELECT count(*) FROM dead_letters WHERE state = 'open'")
        return int(rows[0][0])

    return await store.transact(work)
