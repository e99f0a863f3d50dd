"""How fast one contestant drains a backlog. Its output is checked before its time counts."""

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import orjson

from bench.stage import Stage
from bench.workload import Record, Result, Workload


@dataclass(frozen=True)
class Drained:
    per_second: float
    cpu_us_each: float
    peak_rss_mb: float


def drain(stage: Stage, workload: Workload, records: Iterable[Record], is_copy: bool) -> Drained:
    """Call with the contestant started."""
    kafka, count = stage.kafka, len(workload.plan)
    if is_copy:
        stage.wait_until(lambda: "ready" in stage.output())
    else:
        stage.load(kafka.expected_topic, workload.expected_records())
        stage.wait_until_read(kafka.expected_topic)
    released_at, cpu_before_seconds = stage.release_backlog(records), stage.cpu_seconds()
    stage.wait_until_read(kafka.raw_topic)
    cpu_seconds, peak_rss_mb = stage.cpu_seconds() - cpu_before_seconds, stage.peak_rss_mb()
    stage.stop()
    last_ms = _checked_copy(stage, records) if is_copy else _checked(stage, workload.result())
    return Drained(count / (last_ms / 1000 - released_at), cpu_seconds / count * 1e6, peak_rss_mb)


def _checked(stage: Stage, wanted: Result) -> int:
    found, last_ms = Result(), 0
    for message in stage.read(stage.kafka.normalized_topic):
        event = orjson.loads(message.value())
        found.events[event["reference"], event["kind"], event["amount"]["minor"]] += 1
        last_ms = max(last_ms, message.timestamp()[1])
    for message in stage.read(stage.kafka.dead_letter_topic):
        found.dead_letters[orjson.loads(message.value())["reference"]] += 1
        last_ms = max(last_ms, message.timestamp()[1])
    if found != wanted:
        missing, extra = wanted.events - found.events, found.events - wanted.events
        raise SystemExit(
            f"Wrong output: {missing.total()} events missing, {extra.total()} extra, "
            f"{found.dead_letters.total()} dead letters for {wanted.dead_letters.total()}.\n"
            + stage.output()[-2000:]
        )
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
