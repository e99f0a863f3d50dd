"""Whose money went back, where a payment is divided among several orders."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest

from msgspec import Struct

from minorunit.rules.facts.kinds import AnyFact, DisputeStep, Refund, State
from minorunit.rules.position import disputes
from minorunit.rules.position.tally import Tally

_Whose = frozenset[tuple[str, int]]


class Back(Struct, frozen=True):
    """A refund or a loss that stands."""

    fact: Refund | DisputeStep
    minor: int
    portions_minor: dict[str, int]
    """By reference. Empty if nothing says whose it is."""


def refunds(facts: Iterable[AnyFact], tally: Tally, currency: str) -> Iterator[Back]:
    """Each that is admitted and stands, once however often it was told."""
    told = [e for e in refunds_in(facts, currency) if e.state is State.ADMITTED]
    # A total with no rise may stand for any of the others.
    has_bare_totals = not all(each.minor for each in told)
    for tellings in tellings_by_refund(told, tally):
        fact = tellings[0] if len(tellings) == 1 else max(tellings, key=_fullness)
        is_anybodys = fact.event_id is not None or fact.portions_minor or not has_bare_totals
        if is_anybodys and not (tally.failures and any(map(tally.is_reversed, tellings))):
            yield Back(fact, fact.minor or fact.total_minor, portions_of(fact))


def _fullness(telling: Refund) -> tuple[bool, bool]:
    return bool(portions_of(telling)), telling.event_id is not None


def refunds_in(facts: Iterable[AnyFact], currency: str) -> list[Refund]:
    return [each for each in facts if isinstance(each, Refund) and each.currency == currency]


def portions_of(refund: Refund) -> dict[str, int]:
    if refund.reference and not refund.portions_minor:
        return {refund.reference: refund.minor or refund.total_minor}
    return refund.portions_minor or {}


def tellings_by_refund(told: Sequence[Refund], tally: Tally) -> Iterator[list[Refund]]:
    """A single refund and a rise of its amount in the running total may be one refund."""
    by_id: dict[str, list[Refund]] = {}
    for each in told:
        by_id.setdefault(each.id, []).append(each)
    if not any(each.total_minor for each in told):
        yield from by_id.values()
        return
    for failure in tally.failures.values():
        # Its success may never have been told singly, and is in the total all the same.
        by_id.setdefault(failure.id, [Refund(failure.id, failure.minor, "", failure.time_ms)])
    by_minor: dict[int, list[list[Refund]]] = {}
    for tellings in sorted(by_id.values(), key=lambda e: (e[0].time_ms, e[0].total_minor)):
        by_minor.setdefault(tellings[0].minor, []).append(tellings)
    for alike in by_minor.values():
        singles = [each for each in alike if not each[0].total_minor]
        yield from _paired(singles, [each for each in alike if each[0].total_minor])


def _paired(singles: list[list[Refund]], rises: list[list[Refund]]) -> Iterator[list[Refund]]:
    """First those that are known to be the same order's, and then the rest in the order of time."""
    named_rises: dict[_Whose, list[list[Refund]]] = {}
    for rise in reversed(rises):
        named_rises.setdefault(_whose(rise), []).append(rise)
    unpaired, paired_ids = [], set()
    for single in singles:
        if (whose := _whose(single)) and named_rises.get(whose):
            paired_ids.add((rise := named_rises[whose].pop())[0].id)
            yield single + rise
        else:
            unpaired.append(single)
    rest = (each for each in rises if each[0].id not in paired_ids)
    for single, rise in zip_longest(unpaired, rest, fillvalue=list[Refund]()):
        yield from (single, rise) if _whose(single) and _whose(rise) else (single + rise,)


def _whose(tellings: list[Refund]) -> _Whose:
    return frozenset(next(filter(None, map(portions_of, tellings)), {}).items())


def losses(tally: Tally, currency: str) -> Iterator[Back]:
    """A dispute stays with the orders that any of its steps has named."""
    for loss in disputes.losses_of([each for each in tally.steps if each.currency == currency]):
        named = [each for each in loss.dispute if each.portions_minor or each.reference]
        step = (named or [each for each in loss.dispute if each.takes_money])[-1]
        portions_minor = step.portions_minor or ({step.reference: 0} if step.reference else {})
        if len(portions_minor) == 1:
            portions_minor = dict.fromkeys(portions_minor, loss.minor)
        elif sum(portions_minor.values()) > loss.minor:
            # Part of it was won back, and nothing says whose.
            portions_minor = {}
        yield Back(step, loss.minor, portions_minor)


def by_order_minor(backs: Iterable[Back]) -> Counter[str]:
    found = Counter[str]()
    for back in backs:
        for reference, minor in back.portions_minor.items():
            found[reference] += minor
    return found


def part_by_order_minor(backs: Iterable[Back], part_minor: Mapping[str, int]) -> Counter[str]:
    """Whose a part of each is. `part_minor` is by the refund's id."""
    found = Counter[str]()
    for back in backs if part_minor else ():
        left_minor = part_minor.get(back.fact.id, 0)
        for reference, minor in back.portions_minor.items():
            found[reference] += min(minor, left_minor)
            left_minor -= min(minor, left_minor)
    return found
