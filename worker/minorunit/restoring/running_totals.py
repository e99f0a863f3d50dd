"""The rises in a running total of refunds that were duplicates, and so left no event."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from minorunit.rules.facts.kinds import Refund, Reversal


@dataclass
class _Gap:
    """The time between two totals that are known."""

    first_minor: int
    last_minor: int | None = None
    steps: list[Refund | Reversal] = field(default_factory=list)
    """Its single refunds and their failures."""


def untold_rises(
    told: list[Refund], failures: list[Reversal], last_minor: int | None
) -> Iterator[Refund]:
    """Single refunds that lead just from one total to the next had their own rises told too."""
    owner = next((each.id.rpartition("#")[0] for each in told if each.total_minor), None)
    if owner is None:
        return
    spare: list[Refund] = []
    unfilled: list[_Gap] = []
    for gap in _gaps([*told, *failures], last_minor):
        rises, total_minor = [], gap.first_minor
        for step in gap.steps:
            if isinstance(step, Refund):
                rises.append(_rise(step, owner, total_minor))
            total_minor += step.minor if isinstance(step, Refund) else -step.minor
        if total_minor == gap.last_minor:
            yield from rises
        else:
            spare += (each for each in gap.steps if isinstance(each, Refund))
            unfilled.append(gap)
    # A single refund may be told long after its rise, so its amount is a clue too.
    for gap in unfilled:
        single = next((e for e in spare if gap.first_minor + e.minor == gap.last_minor), None)
        if single and not any(isinstance(each, Reversal) for each in gap.steps):
            spare.remove(single)
            yield _rise(single, owner, gap.first_minor)


def _gaps(facts: list[Refund | Reversal], last_minor: int | None) -> Iterator[_Gap]:
    gap = _Gap(0)
    for fact in sorted(facts, key=lambda each: (each.time_ms, _total_minor(each))):
        if total_minor := _total_minor(fact):
            gap.last_minor = total_minor - fact.minor
            yield gap
            gap = _Gap(total_minor)
        else:
            gap.steps.append(fact)
    gap.last_minor = last_minor
    yield gap


def _total_minor(fact: Refund | Reversal) -> int:
    return fact.total_minor if isinstance(fact, Refund) else 0


def _rise(single: Refund, owner: str, before_minor: int) -> Refund:
    total_minor = before_minor + single.minor
    own_id = f"{owner}#total:{before_minor}-{total_minor}"
    return replace(single, id=own_id, total_minor=total_minor, event_id=None)
