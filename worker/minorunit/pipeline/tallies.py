"""Counts what came in apart from what became of it, so that a reconciliation can compare."""

from collections import Counter

from minorunit.pipeline.changes import TallyKey
from minorunit.pipeline.rows import TALLY_BUCKET_MS
from minorunit.pipeline.stages import NO_PAST, Arrival, Item, Outcome


def tally_key(time_ms: int, provider: str | None, account: str | None, name: str) -> TallyKey:
    return time_ms - time_ms % TALLY_BUCKET_MS, provider or "", account or "", name, ""


def _key(arrival: Arrival, name: str, detail: str = "") -> TallyKey:
    time_ms, account = arrival.callback.received_at_ms, arrival.account
    bucket_ms = time_ms - time_ms % TALLY_BUCKET_MS
    if account is None:
        return bucket_ms, "", "", name, detail
    return bucket_ms, account.provider.name, account.name, name, detail


def tally_batch(items: list[Item], outcomes: list[Outcome]) -> Counter[TallyKey]:
    """A waiting callback has no tally: its row stands for it."""
    keys: list[TallyKey] = []
    returning = {}
    for each in items:
        arrival = each.arrival
        if arrival.reading is None or arrival.is_callback:
            keys.append(_key(arrival, "received"))
        if arrival.past is not NO_PAST:
            returning[id(arrival)] = arrival
    seen: set[int] = set()
    for outcome in outcomes:
        item, name = outcome.item, outcome.name
        if name == "correction":
            continue
        if id(item) in seen:
            # Each share of a divided payment counts as one more thing told.
            keys.append(_key(item.arrival, "received"))
        if name != "waiting" and (name != "dead_letter" or item.arrival.is_callback):
            keys.append(_key(item.arrival, name, outcome.detail if name == "ignored" else ""))
        seen.add(id(item))
    tallies = Counter(keys)
    for arrival in returning.values():
        # One that comes back was counted when it first came, as one thing.
        if arrival.past.wait:
            tallies[_key(arrival, "received")] -= 1
        elif letter := arrival.past.letter:
            # Its account may not have been known then.
            for what in ("received", "dead_letter"):
                key = tally_key(letter.received_at_ms, letter.provider, letter.account, what)
                tallies[key] -= 1
    return tallies
