"""How much was refunded.

Refunds are told singly, as a running total, or both ways. A rise in the total is one refund, so it
pairs off with a single one of the same amount. A total whose rise is not told is a lower bound.
A total falls when a refund fails, so it can rise by the same step again.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import attrgetter

from minorunit.rules.facts.kinds import Refund, Reversal


class Refunds:
    """One payment's, in one currency. Adding one costs the same however many there are."""

    __slots__ = (
        *("_paired_minor", "_retold_ids", "_rise_counts", "_rises"),
        *("_single_counts", "_singles", "_totals"),
    )

    def __init__(self) -> None:
        self._singles: dict[str, list[Refund]] = {}
        self._rises: dict[str, list[Refund]] = {}
        self._retold_ids: set[str] = set()
        """The rises that were told with several times."""
        self._totals: dict[str, list[Refund]] = {}
        """Those with no rise, by the id of what they are the total of."""
        self._single_counts: dict[int, int] = {}
        self._rise_counts: dict[int, int] = {}
        self._paired_minor = 0

    @property
    def has_totals(self) -> bool:
        return bool(self._rises or self._totals)

    def add(self, refund: Refund) -> None:
        if refund.total_minor and not refund.minor:
            self._totals.setdefault(_owner(refund), []).append(refund)
            return
        by_id, counts = self._kept_with(refund)
        tellings = by_id.setdefault(refund.id, [])
        if not tellings:
            self._count(counts, refund.minor, 1)
        elif refund.total_minor:
            self._retold_ids.add(refund.id)
        tellings.append(refund)

    def remove(self, refund: Refund) -> None:
        if refund.total_minor and not refund.minor:
            self._totals[_owner(refund)].remove(refund)
            return
        by_id, counts = self._kept_with(refund)
        by_id[refund.id].remove(refund)
        if not by_id[refund.id]:
            del by_id[refund.id]
            self._retold_ids.discard(refund.id)
            self._count(counts, refund.minor, -1)

    def refunded_minor(
        self, currency: str, failures: Mapping[str, Reversal], parts: Collection[str]
    ) -> int:
        """`failures` are by the refund's id, and `parts` are the ids of the payment's captures."""
        if not failures:
            return self._ever_minor(parts, ())
        # A refund that failed later was in the running total too, so it takes part in the pairing.
        untold = [
            Refund(each.id, each.minor)
            for each in failures.values()
            if each.id not in self._singles and each.currency == currency
        ]
        failed = [
            Reversal(each.id, self._singles[each.id][0].minor, time_ms=each.time_ms)
            for each in failures.values()
            if each.id in self._singles
        ]
        for each in untold:
            self.add(each)
            # With no time and no success either, it is taken to have failed before any total.
            failed.append(Reversal(each.id, each.minor, time_ms=failures[each.id].time_ms or 1))
        retold = (occasions(self._rises[each], failed) for each in self._retold_ids)
        again_minor = [tellings[0].minor for each in retold for tellings in each[1:]]
        for each_minor in again_minor:
            self._count(self._rise_counts, each_minor, 1)
        minor = self._ever_minor(parts, failed) - sum(each.minor for each in failed)
        for each_minor in again_minor:
            self._count(self._rise_counts, each_minor, -1)
        for each in untold:
            self.remove(each)
        return minor

    def singles(self, failures: Collection[str]) -> Iterator[Refund]:
        """Those that stand, each in its fullest telling."""
        for own_id, tellings in self._singles.items():
            if own_id not in failures:
                yield max(tellings, key=lambda each: each.is_chargeback)

    def _kept_with(self, refund: Refund) -> tuple[dict[str, list[Refund]], dict[int, int]]:
        if refund.total_minor:
            return self._rises, self._rise_counts
        return self._singles, self._single_counts

    def _count(self, counts: dict[int, int], minor: int, step: int) -> None:
        """An amount counts as often as either way of telling has it."""
        singles, rises = self._single_counts, self._rise_counts
        before = max(singles.get(minor, 0), rises.get(minor, 0))
        counts[minor] = counts.get(minor, 0) + step
        self._paired_minor += (max(singles.get(minor, 0), rises.get(minor, 0)) - before) * minor

    def _ever_minor(self, parts: Collection[str], failed: Collection[Reversal]) -> int:
        """With the refunds that have failed since."""
        if not self._totals:
            return self._paired_minor
        # Each of the captures that pay one invoice has a running total of its own.
        highest = {owner: _highest_minor(totals, failed) for owner, totals in self._totals.items()}
        of_parts_minor = sum(minor for owner, minor in highest.items() if owner in parts)
        highest_minor = max(of_parts_minor, *highest.values())
        # What cannot be inside that total comes on top of it.
        larger = Counter(
            {e: count for e, count in self._single_counts.items() if e > highest_minor}
        )
        rises = (tellings[0] for tellings in self._rises.values())
        later = (e.minor for e in rises if e.total_minor - e.minor >= highest_minor)
        return max(self._paired_minor, highest_minor + sum((larger | Counter(later)).elements()))


def occasions(tellings: Iterable[Refund], failed: Collection[Reversal]) -> list[list[Refund]]:
    """The tellings of one rise, by refund. It is a new one once the total has fallen far enough."""
    first, *later = sorted(tellings, key=lambda each: each.time_ms)
    found = [[first]]
    for rise in later:
        since_ms = found[-1][-1].time_ms
        if since_ms and _fallen_minor(failed, since_ms, rise.time_ms) >= max(rise.minor, 1):
            found.append([])
        found[-1].append(rise)
    return found


def _highest_minor(totals: list[Refund], failed: Collection[Reversal]) -> int:
    """Of totals with no rise, each with the refunds that had failed before it."""
    if not failed:
        return max(map(attrgetter("total_minor"), totals), default=0)
    return max((e.total_minor + _fallen_minor(failed, 1, e.time_ms - 1) for e in totals), default=0)


def _fallen_minor(failed: Iterable[Reversal], first_ms: int, last_ms: int) -> int:
    return sum(each.minor for each in failed if first_ms <= each.time_ms <= last_ms)


def _owner(total: Refund) -> str:
    return total.id.rpartition("#total:")[0]
