"""Where a callback's CPU time goes, Kafka aside: `python -m bench.steps`."""

import asyncio
import gc
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from bench.workload import ACCOUNTS, Record, Workload
from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.kafka import cloud_events
from minorunit.pipeline.intake import add_expected_record
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Batch, ReadBatch
from minorunit.store.session import StoreSession
from minorunit.store.store import Store, scratch_store

_CALLBACKS = 100_000
_BATCH_RECORDS = 1000

seconds: Counter[str] = Counter()


@contextmanager
def step(name: str) -> Iterator[None]:
    own, whole = time.thread_time(), time.process_time()
    yield
    own = time.thread_time() - own
    seconds[name] += own
    seconds["SQLite's thread"] += time.process_time() - whole - own


def batches(records: Iterable[Record]) -> list[list[SimpleNamespace]]:
    read = [
        SimpleNamespace(topic="t", partition=0, offset=n, timestamp=each.time_ms, **each._asdict())
        for n, each in enumerate(records)
    ]
    return [read[start : start + _BATCH_RECORDS] for start in range(0, len(read), _BATCH_RECORDS)]


async def measure(store: Store) -> None:
    workload, config = Workload(_CALLBACKS), Config.from_values({"accounts": ACCOUNTS})
    pipeline = Pipeline(config, None, None)

    async def decide(read: ReadBatch):
        return await store.transact(lambda db: pipeline.decide(read, StoreSession(db), now_ms()))

    for records in batches(workload.expected_records()):
        batch = Batch()
        for record in records:
            add_expected_record(batch, record, now_ms())
        await decide(ReadBatch(batch, []))
    for records in batches(workload.callbacks()):
        with step("headers and account"):
            batch = Batch([pipeline.intake.raw_record(each, now_ms()) for each in records])
        with step("verify, parse, normalize"):
            read = await pipeline.read(batch, store)
        with step("rules, records, documents"):
            changes = await decide(read)
        with step("event headers, freeing memory"):
            cloud_events.by_topic(changes.outgoing, config.settings.kafka)
            del batch, read, changes


async def main() -> None:
    gc.disable()
    with tempfile.TemporaryDirectory() as folder:
        async with scratch_store(Path(folder) / "store.db") as store:
            await measure(store)
    for name, spent in seconds.items():
        print(f"{name:32}{spent / _CALLBACKS * 1e6:6.1f} µs")


asyncio.run(main())
