"""What a callback costs for a reference with a long history, against one for a new order."""

import random
import tempfile
import time
from collections.abc import Iterable
from itertools import count
from statistics import median
from types import SimpleNamespace

import orjson

from bench.workload import ACCOUNTS, Planned, Record, Result, Workload
from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.intake import add_expected_record
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Batch
from minorunit.store.session import StoreSession
from minorunit.store.store import Store, open_store

_WALLET, _PRICE_MINOR = "wallet", 999
_FULL_BATCH = 1000
# The wallet's callbacks in a batch, all its callbacks, and pairs of batches per 100,000 payments.
# A full batch would hide a cost that is paid once for each batch, such as reading the history.
_SHAPES = {"alone": (1, 1, 500), "among_others": (1, 10, 500), "many": (1000, 1000, 10)}


class Shop:
    """The worker's pipeline and store, with no broker."""

    def __init__(self, config: Config, store: Store) -> None:
        self._pipeline, self._store = Pipeline(config, None, None), store
        self._workload, self._rng = Workload(0), random.Random(1)
        self._numbers, self._offsets = count(10**9), count()

    async def open_wallet(self, payments: int) -> None:
        (record,) = self._workload.with_plan([self._payment(True)]).expected_records()
        value = orjson.dumps({**orjson.loads(record.value), "recurring": True})
        await self._expect([record._replace(value=value)])
        for paid in range(0, payments, _FULL_BATCH):
            size = min(_FULL_BATCH, payments - paid)
            await self.cpu_seconds(size, size)

    async def cpu_seconds(self, for_wallet: int, size: int) -> float:
        """Of one checked batch, with SQLite's thread. The other callbacks are for new orders."""
        plan = [self._payment(place < for_wallet) for place in range(size)]
        await self._expect(self._workload.with_plan(plan[for_wallet:]).expected_records())
        workload = self._workload.with_plan(plan)
        records = self._as_read(workload.callbacks())
        before_seconds = time.process_time()
        arrivals = [self._pipeline.intake.raw_record(each, now_ms()) for each in records]
        changes = await self._decide(Batch(arrivals))
        seconds = time.process_time() - before_seconds
        _check(changes, workload.result())
        return seconds

    def _payment(self, is_for_wallet: bool) -> Planned:
        number, token = next(self._numbers), f"{self._rng.getrandbits(96):024x}"
        new = f"ord-{number}" if self._rng.getrandbits(1) else f"{self._rng.getrandbits(128):032x}"
        reference = _WALLET if is_for_wallet else new
        return Planned("stripe", "payment", reference, token, number, _PRICE_MINOR, _PRICE_MINOR)

    def _as_read(self, records: Iterable[Record]) -> list[SimpleNamespace]:
        place = {"topic": "bench", "partition": 0}
        return [
            SimpleNamespace(**place, **e._asdict(), offset=next(self._offsets), timestamp=e.time_ms)
            for e in records
        ]

    async def _expect(self, records: Iterable[Record]) -> None:
        batch = Batch()
        for record in self._as_read(records):
            add_expected_record(batch, record, now_ms())
        # Also when it is empty, so that every timed batch follows a transaction of this kind.
        await self._decide(batch)

    async def _decide(self, batch: Batch) -> Changes:
        read = await self._pipeline.read(batch, self._store)
        return await self._store.transact(
            lambda db: self._pipeline.decide(read, StoreSession(db), now_ms())
        )


def _check(changes: Changes, wanted: Result) -> None:
    found = Result()
    for each in changes.outgoing:
        if each.topic == "events":
            found.add_event(orjson.loads(each.value))
        else:
            found.dead_letters[each.key] += 1
    if fault := found.fault(wanted, has_net=True):
        raise SystemExit(fault)


async def _ratio(shop: Shop, for_wallet: int, size: int, pairs: int) -> float:
    """The cost of a wallet's callback is a new order's, and what putting it in its place adds."""
    plain_seconds, added_seconds = [], []
    for pair in range(pairs):
        turns = (0, for_wallet) if pair % 2 else (for_wallet, 0)
        seconds = {each: await shop.cpu_seconds(each, size) for each in turns}
        plain_seconds.append(seconds[0])
        added_seconds.append(seconds[for_wallet] - seconds[0])
    return 1 + (median(added_seconds) / for_wallet) / (median(plain_seconds) / size)


async def wallet_ratios(payments: int) -> dict[str, float]:
    """For each shape of batch."""
    with tempfile.TemporaryDirectory(prefix="minorunit-bench-") as folder:
        values = {"accounts": ACCOUNTS, "store": {"url": f"sqlite:///{folder}/store.db"}}
        config = Config.from_values(values)
        async with open_store(config.settings.store, create=True) as store:
            shop = Shop(config, store)
            await shop.open_wallet(payments)
            return {
                name: await _ratio(shop, for_wallet, size, max(2, pairs * payments // 100_000))
                for name, (for_wallet, size, pairs) in _SHAPES.items()
            }
