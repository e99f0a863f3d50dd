"""What many refunds of one payment cost, against as many plain payments."""

import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from statistics import median
from types import SimpleNamespace

import orjson

from bench.workload import ACCOUNTS, Planned, Record, Workload
from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.ops.wiring.offline import OfflineRun
from minorunit.pipeline.intake import add_expected_record
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Batch
from minorunit.store.store import open_store

_BATCH_RECORDS = 1000
_PART_MINOR = 999
_ROUNDS = 7
# The kind of callback, and whether the refunds come before their payment.
_SHAPES = {
    "singly_after": ("part_refund", False),
    "singly_before": ("part_refund", True),
    "totals_after": ("refunded_total", False),
    "totals_before": ("refunded_total", True),
}


async def refund_ratios(refunds: int) -> dict[str, float]:
    """For each shape, the median of some rounds. Each run has a new store."""
    ratios: dict[str, list[float]] = {name: [] for name in _SHAPES}
    payments = _payments(refunds)
    # The first run of a process pays for imports and caches.
    await _cpu_seconds([payments])
    for _ in range(_ROUNDS):
        for name, (kind, is_before) in _SHAPES.items():
            plain_seconds = await _cpu_seconds([payments])
            turns = _refunded(kind, refunds)
            seconds = await _cpu_seconds(turns[::-1] if is_before else turns)
            ratios[name].append(seconds / plain_seconds)
    return {name: median(found) for name, found in ratios.items()}


def _payments(payments: int, amount_minor: int = _PART_MINOR) -> list[Planned]:
    rng = random.Random(1)
    tokens = enumerate(f"{rng.getrandbits(96):024x}" for _ in range(payments))
    return [
        Planned("stripe", "payment", f"ord-{number}", token, number, amount_minor, amount_minor)
        for number, token in tokens
    ]


def _refunded(kind: str, refunds: int) -> list[list[Planned]]:
    """A payment, and refunds of all but one part of it. They never share a batch, so that early
    refunds really wait."""
    (payment,) = _payments(1, (refunds + 1) * _PART_MINOR)
    part = payment._replace(kind=kind, amount_minor=_PART_MINOR)
    return [[payment], [part._replace(number=number) for number in range(refunds)]]


async def _cpu_seconds(turns: Sequence[list[Planned]]) -> float:
    """With SQLite's thread, the rows of what waits, and their return. Prices are not timed."""
    plan, offsets = [each for turn in turns for each in turn], count()
    workload = Workload(0).with_plan(plan)
    batches = [
        _as_read(workload.with_plan(turn[start : start + _BATCH_RECORDS]).callbacks(), offsets)
        for turn in turns
        for start in range(0, len(turn), _BATCH_RECORDS)
    ]
    with tempfile.TemporaryDirectory(prefix="minorunit-bench-") as folder:
        values = {"accounts": ACCOUNTS, "store": {"url": f"sqlite:///{folder}/store.db"}}
        config = Config.from_values(values)
        async with open_store(config.settings.store, create=True) as store:
            run, prices, outcomes = OfflineRun(Pipeline(config, None, None), store), Batch(), []
            for record in _as_read(workload.expected_records(), offsets):
                add_expected_record(prices, record, now_ms())
            await run.process(prices)
            before_seconds = time.process_time()
            for records in batches:
                arrivals = [run.pipeline.intake.raw_record(each, now_ms()) for each in records]
                outcomes += await run.process(Batch(arrivals))
            seconds = time.process_time() - before_seconds
    _check(plan, [orjson.loads(each.record) for each in outcomes if each.name == "event"])
    return seconds


def _as_read(records: Iterable[Record], offsets: Iterable[int]) -> list[SimpleNamespace]:
    return [
        SimpleNamespace(topic="bench", partition=0, **e._asdict(), offset=at, timestamp=e.time_ms)
        for e, at in zip(records, offsets, strict=False)
    ]


def _check(plan: list[Planned], events: list[dict]) -> None:
    wanted = Counter(
        (each.reference, each.amount_minor * (1 if each.kind == "payment" else -1)) for each in plan
    )
    found = Counter((each["reference"], each["net_change_minor"]) for each in events)
    if found != wanted:
        missing, extra = (wanted - found).total(), (found - wanted).total()
        raise SystemExit(f"Wrong output: {missing} events missing, {extra} extra.")
