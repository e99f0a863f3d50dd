"""The long run: `make books`, or `make books ARGS='1 4711'` for the story of one seed."""

import argparse
import asyncio
import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from tests.books.random_stories.inline_sqlite import quick_store
from tests.books.random_stories.setups import dialect_of
from tests.books.random_stories.stores import played

_STORIES_PER_TASK = 250
_PROGRESS_SECONDS = 10


class Failure(NamedTuple):
    lines: int
    """Of the log, up to the fault."""
    seed: int
    kind: str
    is_first: bool
    """The story's later faults may only follow from its first."""


def failures_in(seeds):
    async def play():
        async with quick_store() as store:
            return [each async for story in played(store, seeds) for each in _failures(story)]

    started_seconds = time.process_time()
    return asyncio.run(play()), len(seeds), time.process_time() - started_seconds


def _failures(story):
    for index, (kind, detail) in enumerate(story.faults.items()):
        lines = story.log.index(f"  !! {kind}: {detail}") + 1
        yield Failure(lines, story.seed, kind, index == 0)


async def log_of(seed):
    async with quick_store() as store:
        (story,) = [each async for each in played(store, [seed])]
    return story.log


def run(seeds, processes):
    tasks = [seeds[e : e + _STORIES_PER_TASK] for e in range(0, len(seeds), _STORIES_PER_TASK)]
    failures, done, cpu_seconds, shown_at = [], 0, 0, time.monotonic()
    with ProcessPoolExecutor(processes) as pool:
        for found, count, seconds in pool.map(failures_in, tasks):
            failures += found
            for each in (each for each in found if each.is_first):
                print(f"Seed {each.seed}: {each.kind}", file=sys.stderr)
            done, cpu_seconds = done + count, cpu_seconds + seconds
            if time.monotonic() - shown_at > _PROGRESS_SECONDS:
                shown_at, failed = time.monotonic(), sum(each.is_first for each in failures)
                print(f"{done:,} of {len(seeds):,} stories, {failed:,} failed", file=sys.stderr)
    return failures, cpu_seconds


def report(failures, logs_per_kind):
    by_kind = defaultdict(list)
    for each in sorted(failures, key=lambda each: (not each.is_first, each.lines, each.seed)):
        by_kind[each.kind].append(each)
    for kind, found in by_kind.items():
        for each in found[:logs_per_kind]:
            print(f"== {kind}", *asyncio.run(log_of(each.seed))[: each.lines], "", sep="\n")
    for kind, found in sorted(by_kind.items(), key=lambda each: -len(each[1])):
        dialects = Counter(dialect_of(each.seed).name for each in found)
        counts = ", ".join(f"{name} {count}" for name, count in sorted(dialects.items()))
        seeds = " ".join(str(each.seed) for each in found[:6])
        print(f"{len(found):7,}  {kind} ({counts}); shortest seeds: {seeds}")


def main():
    parser = argparse.ArgumentParser(prog="make books", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100_000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument(
        "--logs", type=int, default=1, help="how many to show of each kind of fault"
    )
    options = parser.parse_args()
    if options.count < 1 or options.processes < 1:
        parser.error("the count and the processes must be at least 1")
    seeds = range(options.first_seed, options.first_seed + options.count)
    failures, cpu_seconds = run(seeds, options.processes)
    if len(seeds) == 1:
        print(*asyncio.run(log_of(seeds[0])), "", sep="\n")
    report(failures, options.logs if len(seeds) > 1 else 0)
    failed = sum(each.is_first for each in failures)
    cpu_ms = 1000 * cpu_seconds / len(seeds)
    print(f"{failed:,} of {len(seeds):,} stories failed. Each took {cpu_ms:.1f} ms of CPU.")
    return 1 if failed else 0
