"""How fast one contestant drains a backlog. Its output is checked before its time counts."""

import os
import time
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import orjson
from confluent_kafka import Producer

from bench.stage import Stage
from bench.workload import Backlog, Record, Result


@dataclass(frozen=True)
class Contestant:
    kind: Literal["ours", "released", "peer", "copy"]
    share: float = 1
    """Of the records: a rate needs no more from the slow ones."""
    on_postgres: bool = False
    workers: int = 1
    is_keyed: bool = True


@dataclass(frozen=True)
class Drained:
    per_second: float
    cpu_us_each: float
    peak_rss_mb: float


def drain(stage: Stage, contestant: Contestant, backlog: Backlog) -> Drained:
    """Call with the contestant started. It is stopped afterwards."""
    producer = _prepare(stage, contestant, backlog)
    os.sync()
    cpu_before_seconds, released_at = stage.cpu_seconds(), time.time()
    producer.commit_transaction()
    _wait_until_done(stage, stage.kafka.raw_topic)
    cpu_seconds, peak_rss_mb = stage.cpu_seconds() - cpu_before_seconds, stage.peak_rss_mb()
    stage.stop()
    if contestant.kind == "copy":
        last_ms = _checked_copy(stage, backlog.callbacks)
    else:
        last_ms = _checked(stage, backlog.result, has_net=contestant.kind != "peer")
    seconds = last_ms / 1000 - released_at
    return Drained(backlog.count / seconds, cpu_seconds / backlog.count * 1e6, peak_rss_mb)


def _prepare(stage: Stage, contestant: Contestant, backlog: Backlog) -> Producer:
    """Returns once the contestant has read the expected amounts, and the backlog is held."""
    expected_topic = stage.kafka.expected_topic
    if contestant.kind == "copy":
        stage.wait_until(lambda: "ready" in stage.output())
        return stage.hold_backlog(backlog.callbacks, contestant.is_keyed)
    stage.load(expected_topic, backlog.expected)
    if contestant.kind == "peer":
        # Quix Streams reads joined topics in step, so held records could hold these up too.
        _wait_until_done(stage, expected_topic)
    producer = stage.hold_backlog(backlog.callbacks, contestant.is_keyed)
    stage.wait_until_read(expected_topic)
    return producer


def _wait_until_done(stage: Stage, topic: str) -> None:
    stage.wait_until_read(topic)
    for shuffle in stage.own_topics("repartition__"):
        stage.wait_until_read(shuffle)


def _checked(stage: Stage, wanted: Result, has_net: bool) -> int:
    found, last_ms = Result(), 0
    for message in stage.read(stage.kafka.normalized_topic):
        found.add_event(orjson.loads(message.value()))
        last_ms = max(last_ms, message.timestamp()[1])
    for message in stage.read(stage.kafka.dead_letter_topic):
        found.dead_letters[orjson.loads(message.value())["reference"]] += 1
        last_ms = max(last_ms, message.timestamp()[1])
    if fault := found.fault(wanted, has_net):
        raise SystemExit(f"{fault}\n{stage.output()[-2000:]}")
    return last_ms


def _checked_copy(stage: Stage, records: Iterable[Record]) -> int:
    found: Counter[int] = Counter()
    last_ms = 0
    for message in stage.read(stage.kafka.normalized_topic):
        found[zlib.crc32(message.value())] += 1
        last_ms = max(last_ms, message.timestamp()[1])
    if found != Counter(zlib.crc32(each.value) for each in records):
        raise SystemExit("The copy differs from its input.")
    return last_ms
