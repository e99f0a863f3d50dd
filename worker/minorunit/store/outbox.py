"""Who owns each input partition, and the records that were decided for it but may be unsent."""

from dataclasses import dataclass

import orjson

from minorunit.pipeline.changes import Outgoing
from minorunit.store.database import Connection
from minorunit.store.store import Store


class OwnershipLost(Exception):
    """Another worker has taken the partition since."""


@dataclass(frozen=True, slots=True)
class Outbox:
    batch: int
    """Counts the partition's batches."""
    first_offset: int
    next_offset: int
    last_record_ms: int
    records: list[Outgoing]


class Ownership:
    """Taking a partition starts a new tenure, and every write is a compare-and-set on that."""

    def __init__(self, store: Store, name: str, tenure: int, batch: int) -> None:
        self._store = store
        self._name = name
        self._tenure = tenure
        self.batch = batch

    @classmethod
    async def take(cls, store: Store, name: str) -> tuple["Ownership", Outbox | None]:
        ((tenure, batch, first_offset, next_offset, last_record_ms, packed),) = await store.change(
            "INSERT INTO partitions (name, tenure, batch) VALUES ($1, 1, 0) "
            "ON CONFLICT (name) DO UPDATE SET tenure = partitions.tenure + 1 "
            "RETURNING tenure, batch, first_offset, next_offset, last_record_ms, outbox",
            name,
        )
        outbox = None
        if packed is not None:
            outbox = Outbox(batch, first_offset, next_offset, last_record_ms, _unpacked(packed))
        return cls(store, name, tenure, batch), outbox

    async def write(self, connection: Connection, outbox: Outbox) -> None:
        """In the transaction that decided it."""
        await connection.require(
            "UPDATE partitions SET batch = $3, first_offset = $4, next_offset = $5, "
            "last_record_ms = $6, outbox = $7 "
            "WHERE name = $1 AND tenure = $2 AND batch = $3::bigint - 1 AND outbox IS NULL "
            "RETURNING batch",
            self._name,
            self._tenure,
            outbox.batch,
            outbox.first_offset,
            outbox.next_offset,
            outbox.last_record_ms,
            _packed(outbox.records),
            otherwise=OwnershipLost(self._name),
        )

    async def clear(self, outbox: Outbox) -> None:
        """Once Kafka has committed it. That stays true whoever owns the partition by now."""
        await self._store.database.tidy(
            "UPDATE partitions SET outbox = NULL WHERE name = $1 AND batch = $2",
            self._name,
            outbox.batch,
        )
        self.batch = outbox.batch


async def batch_numbers(store: Store) -> dict[str, int]:
    return {row[0]: row[1] for row in await store.query("SELECT name, batch FROM partitions")}


async def unsent_ids(connection: Connection) -> set[str]:
    """Of the records that are decided, and that Kafka may not have yet."""
    rows = await connection.fetch("SELECT outbox FROM partitions WHERE outbox IS NOT NULL")
    return {record.id for (packed,) in rows for record in _unpacked(packed)}


def _packed(records: list[Outgoing]) -> bytes:
    """One line with all but the values, then each value on a line of its own."""
    heads = [(e.topic, e.key, e.id, e.type, e.account, e.time, e.traceparent) for e in records]
    return b"\n".join([orjson.dumps(heads), *(record.value for record in records)])


def _unpacked(packed: bytes) -> list[Outgoing]:
    heads, *values = packed.split(b"\n")
    return [
        Outgoing(topic, key, value, *rest)
        for (topic, key, *rest), value in zip(orjson.loads(heads), values, strict=True)
    ]
