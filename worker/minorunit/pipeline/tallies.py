"""Counts what came in apart from what became of it, so that a reconciliation can compare."""

from collections import Counter

from minorunit.pipeline.changes import Outcome, TallyKey
from minorunit.pipeline.rows import TALLY_BUCKET_MS
from minorunit.pipeline.work import Job


def tally_key(received_at_ms: int, provider: str | None, name: str, detail: str = "") -> TallyKey:
    return received_at_ms - received_at_ms % TALLY_BUCKET_MS, provider or "", name, detail


def tally_batch(jobs: list[Job], outcomes: list[Outcome]) -> Counter[TallyKey]:
    """A waiting callback has no tally: its row stands for it."""
    keys = []
    replayed = []
    for job in jobs:
        if job.is_callback:
            # One that comes back was counted when it first came, as one thing.
            comes_back = job.waiting is not None or job.replay is not None
            key = tally_key(job.callback.received_at_ms, job.provider, "received")
            keys += [key] * ((len(job.reads) if job.reads else 1) - comes_back)
        if letter := job.replay:
            replayed.append(tally_key(letter.received_at_ms, letter.provider, "dead_letter"))
    for outcome in outcomes:
        job, name = outcome.job, outcome.name
        if job.is_callback and name != "waiting":
            detail = outcome.detail if name == "ignored" else ""
            keys.append(tally_key(job.callback.received_at_ms, job.provider, name, detail))
    tallies = Counter(keys)
    tallies.subtract(replayed)
    return tallies
