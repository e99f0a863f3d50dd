"""How much was refunded.

Refunds are told singly, as a running total, or both ways. A rise in the total is one refund, so it
pairs off with a single one of the same amount. A total whose rise is not told is a lower bound.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from minorunit.rules.facts.kinds import Refund, Reversal


class Refunds:
    """One payment's, in one currency. Adding one costs the same however many there are."""

    __slots__ = ("_paired_minor", "_rise_counts", "_rises", "_single_counts", "_singles", "_totals")

    def __init__(self) -> None:
        self._singles: dict[str, list[Refund]] = {}
        self._rises: dict[str, Refund] = {}
        self._totals: dict[str, list[int]] = {}
        """Those with no rise, by the id of what they are the total of."""
        self._single_counts: dict[int, int] = {}
        self._rise_counts: dict[int, int] = {}
        self._paired_minor = 0

    @property
    def has_totals(self) -> bool:
        return bool(self._rises or self._totals)

    def add(self, refund: Refund) -> None:
        if not refund.total_minor:
            tellings = self._singles.setdefault(refund.id, [])
            if not tellings:
                self._count(self._single_counts, refund.minor, 1)
            tellings.append(refund)
        elif refund.minor:
            self._rises[refund.id] = refund
            self._count(self._rise_counts, refund.minor, 1)
        else:
            self._totals.setdefault(_owner(refund), []).append(refund.total_minor)

    def remove(self, refund: Refund) -> None:
        if not refund.total_minor:
            self._singles[refund.id].remove(refund)
            if not self._singles[refund.id]:
                del self._singles[refund.id]
                self._count(self._single_counts, refund.minor, -1)
        elif refund.minor:
            self._rises.pop(refund.id, None)
            self._count(self._rise_counts, refund.minor, -1)
        else:
            self._totals[_owner(refund)].remove(refund.total_minor)

    def refunded_minor(
        self, currency: str, failures: Mapping[str, Reversal], parts: Collection[str]
    ) -> int:
        """`failures` are by the refund's id, and `parts` are the ids of the payment's captures."""
        if not failures:
            return self._ever_minor(parts)
        # A refund that failed later was in the running total too, so it takes part in the pairing.
        untold = [
            Refund(each.id, each.minor)
            for each in failures.values()
            if each.id not in self._singles and each.currency == currency
        ]
        for each in untold:
            self.add(each)
        failed = (self._singles[each][0] for each in failures if each in self._singles)
        minor = self._ever_minor(parts) - sum(each.minor for each in failed)
        for each in untold:
            self.remove(each)
        return minor

    def singles(self, failures: Collection[str]) -> Iterator[Refund]:
        """Those that stand, each in its fullest telling."""
        for own_id, tellings in self._singles.items():
            if own_id not in failures:
                yield max(tellings, key=lambda each: each.is_chargeback)

    def _count(self, counts: dict[int, int], minor: int, step: int) -> None:
        """An amount counts as often as either way of telling has it."""
        singles, rises = self._single_counts, self._rise_counts
        before = max(singles.get(minor, 0), rises.get(minor, 0))
        counts[minor] = counts.get(minor, 0) + step
        self._paired_minor += (max(singles.get(minor, 0), rises.get(minor, 0)) - before) * minor

    def _ever_minor(self, parts: Collection[str]) -> int:
        if not self._totals:
            return self._paired_minor
        # Each of the captures that pay one invoice has a running total of its own.
        highest = {owner: max(totals, default=0) for owner, totals in self._totals.items()}
        of_parts_minor = sum(minor for owner, minor in highest.items() if owner in parts)
        highest_minor = max(of_parts_minor, *highest.values())
        # What cannot be inside that total comes on top of it.
        larger = Counter(
            {e: count for e, count in self._single_counts.items() if e > highest_minor}
        )
        later = (e.minor for e in self._rises.values() if e.total_minor - e.minor >= highest_minor)
        return max(self._paired_minor, highest_minor + sum((larger | Counter(later)).elements()))


def _owner(total: Refund) -> str:
    return total.id.rpartition("#total:")[0]
