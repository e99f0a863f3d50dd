"""Gains and losses from holding foreign currency, by average cost."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from minorunit.money import EXPONENTS
from minorunit.money.fx import rounded_major
from minorunit.ops.journal.entries import FX_HOLDING, PROVIDERS, Entry
from minorunit.ops.journal.rates import Rates

# Far finer than any currency. Without a bound, the fractions grow with every entry.
_COST_DECIMALS = 18


@dataclass(frozen=True, slots=True)
class Gain:
    """`held` is in `currency`, and the gains are in the reporting one. All are major units."""

    currency: str
    held: Decimal
    realized: Decimal
    unrealized: Decimal
    valued_on: date


@dataclass(slots=True)
class _Position:
    held: Fraction = Fraction()
    cost: Fraction = Fraction()
    realized: Fraction = Fraction()

    def move(self, change: Fraction, rate: Fraction) -> None:
        if change * self.held < 0:
            closed = min(abs(change) / abs(self.held), Fraction(1))
            released = Fraction(rounded_major(self.cost * closed, _COST_DECIMALS))
            self.realized += self.held * closed * rate - released
            change += self.held * closed
            self.cost -= released
            self.held -= self.held * closed
        self.held += change
        self.cost += change * rate


def gains(entries: list[Entry], rates: Rates) -> list[Gain]:
    """What is still held is valued at the newest rate of its currency."""
    positions: defaultdict[str, _Position] = defaultdict(_Position)
    for entry in entries:
        _apply(entry, rates, positions)
    decimals = EXPONENTS[rates.reporting_currency]
    found = []
    for currency, position in sorted(positions.items()):
        valued_on, rate = rates.latest(currency, date.max)
        held = rounded_major(position.held, EXPONENTS[currency])
        realized = rounded_major(position.realized, decimals)
        unrealized = rounded_major(position.held * rate - position.cost, decimals)
        found.append(Gain(currency, held, realized, unrealized, valued_on))
    return found


def _apply(entry: Entry, rates: Rates, positions: defaultdict[str, _Position]) -> None:
    changes: defaultdict[str, Fraction] = defaultdict(Fraction)
    for account, major, currency in entry.postings:
        if account.startswith(PROVIDERS) and currency != rates.reporting_currency:
            changes[currency] += Fraction(major)
    for currency, change in changes.items():
        positions[currency].move(change, rates.latest(currency, entry.day)[1])

    # A locked quote that differs from the day's rate is a gain or a loss at once.
    if sides := [each for each in entry.postings if each.account == FX_HOLDING]:
        worth = (Fraction(e.major) * rates.latest(e.currency, entry.day)[1] for e in sides)
        foreign = next(e.currency for e in sides if e.currency != rates.reporting_currency)
        positions[foreign].realized -= sum(worth)
