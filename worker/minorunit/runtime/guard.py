"""Refuses to run on a store that does not know what the group has published."""

from collections.abc import Mapping

from minorunit.config import Settings
from minorunit.errors import Failed
from minorunit.kafka.cluster import Cluster, Committed, Partition
from minorunit.kafka.stamp import stamp_of
from minorunit.store.outbox import batch_numbers
from minorunit.store.store import Store

_REBUILD = "stop all workers and run `minorunit store rebuild` on an empty store"


class WrongStore(Failed):
    """Going on would publish duplicates."""


async def check_at_start(settings: Settings, store: Store, cluster: Cluster) -> None:
    """Before joining the group, so that a wrong worker disturbs nobody."""
    if await store.is_rebuilding():
        raise WrongStore("this store's rebuild did not finish; run `minorunit store rebuild` again")
    inputs = await cluster.partitions(settings.input_topics)
    await check_stamps(await cluster.committed(inputs), store, settings.kafka.group_id)

    # Offsets can be reset, or expire, and take their stamps with them.
    topic = settings.kafka.normalized_topic
    outputs = await cluster.partitions([topic])
    has_events = await cluster.end_offsets(outputs) != await cluster.first_offsets(outputs)
    if has_events and not any((await batch_numbers(store)).values()):
        raise WrongStore(
            f"this store is empty, but {topic} holds events, which would be published again. "
            f"Point store.url at the store that published them, or {_REBUILD}."
        )


async def check_stamps(committed: Mapping[Partition, Committed], store: Store, group: str) -> None:
    # Read after the offsets, so that a store that is in order is never behind them.
    batches = await batch_numbers(store)
    for partition, each in committed.items():
        stamp = stamp_of(each)
        if stamp and stamp.store_id != store.id:
            raise WrongStore(
                f"the group {group} belongs to another store ({stamp.store_id[:8]}, not "
                f"{store.id[:8]}), so this worker would publish duplicates. Several workers need "
                f"one PostgreSQL store. If that store is lost, {_REBUILD}."
            )
        if stamp and stamp.batch > batches.get(str(partition), 0):
            raise WrongStore(
                f"this store is behind what was published from {partition}, as a restored backup "
                f"would be, so this worker would publish duplicates. To go on, {_REBUILD}."
            )
