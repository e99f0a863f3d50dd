"""Which single refund is which rise in the running total. It matters only for whose it is."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from minorunit.rules.facts.kinds import Refund, Reversal
from minorunit.rules.position.refunds import occasions
from minorunit.rules.position.tally import Tally

_Tellings = list[Refund]
"""Of one refund."""
_Whose = frozenset[tuple[str, int]]


def portions_of(refund: Refund) -> dict[str, int]:
    if refund.reference and not refund.portions_minor:
        return {refund.reference: refund.minor or refund.total_minor}
    return refund.portions_minor or {}


def tellings_by_refund(told: Sequence[Refund], tally: Tally) -> Iterator[_Tellings]:
    singles: dict[str, _Tellings] = {}
    for each in told:
        if not each.total_minor:
            singles.setdefault(each.id, []).append(each)
    if not (totals := totals_by_refund(told, tally)):
        yield from singles.values()
        return
    for failed in untold_failures(told, tally):
        singles[failed.id] = [Refund(failed.id, failed.minor, portions_minor=failed.portions_minor)]
    by_minor: dict[int, list[_Tellings]] = {}
    every = (*singles.values(), *totals)
    for tellings in sorted(every, key=lambda each: (_time_ms(each), each[0].total_minor)):
        by_minor.setdefault(tellings[0].minor, []).append(tellings)
    for alike in by_minor.values():
        rises = [each for each in alike if each[0].total_minor]
        yield from _paired([each for each in alike if not each[0].total_minor], rises)


def totals_by_refund(told: Sequence[Refund], tally: Tally) -> list[_Tellings]:
    by_id: dict[str, _Tellings] = {}
    for each in told:
        if each.total_minor:
            by_id.setdefault(each.id, []).append(each)
    return [one for each in by_id.values() for one in occasions(each, tally.failures.values())]


def untold_failures(told: Sequence[Refund], tally: Tally) -> list[Reversal]:
    """Those whose success was never told singly. It is in the running total all the same."""
    own_ids = {each.id for each in told}
    return [each for each in tally.failures.values() if each.id not in own_ids]


def _paired(singles: list[_Tellings], rises: list[_Tellings]) -> Iterator[_Tellings]:
    """In the order of time. If some are missing, those of one time or one order go first."""
    is_complete = len(singles) == len(rises) and all(map(_may_be_one, singles, rises))
    is_complete = is_complete and all(map(_time_ms, singles))
    for mark in () if is_complete else (_time_ms, whose_of):
        marked: dict[object, list[_Tellings]] = {}
        for rise in reversed(rises):
            marked.setdefault(mark(rise), []).append(rise)
        paired: set[Refund] = set()
        for single in filter(mark, singles):
            if (alike := marked.get(mark(single))) and _may_be_one(single, alike[-1]):
                paired.update((single[0], alike[-1][0]))
                yield single + alike.pop()
        singles, rises = ([e for e in one if e[0] not in paired] for one in (singles, rises))
    for single, rise in zip_longest(singles, rises, fillvalue=list[Refund]()):
        yield from (single + rise,) if _may_be_one(single, rise) else (single, rise)


def _time_ms(tellings: _Tellings) -> int:
    return tellings[0].time_ms


def _may_be_one(single: _Tellings, rise: _Tellings) -> bool:
    return len({whose_of(single), whose_of(rise)} - {frozenset()}) < 2


def whose_of(tellings: _Tellings) -> _Whose:
    return frozenset(next(filter(None, map(portions_of, tellings)), {}).items())
