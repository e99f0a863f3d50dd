"""Conversion at a given rate. A rate is never derived from amounts."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from minorunit.money.amount import Money
from minorunit.money.currencies import EXPONENTS
from minorunit.money.rounding import EXACT, Rounding, round_to_whole


@dataclass(frozen=True, slots=True)
class Conversion:
    amount: Money
    remainder_minor: Decimal
    """The exact product less the rounded amount, in the target currency's minor units."""


def convert(amount: Money, rate: Decimal, currency: str, rounding: Rounding) -> Conversion:
    """One major unit of `amount` buys `rate` major units of `currency`."""
    exact_minor = EXACT.multiply(amount.major, rate).scaleb(EXPONENTS[currency], EXACT)
    minor = round_to_whole(exact_minor, rounding)
    remainder_minor = EXACT.subtract(exact_minor, Decimal(minor)).normalize(EXACT)
    return Conversion(Money(minor, currency), remainder_minor)


def share(whole: Money, part_minor: int, of_minor: int) -> Money:
    """`whole` in the proportion of the two counts, rounded half-even."""
    return Money(round(Fraction(whole.minor * part_minor, of_minor)), whole.currency)


def rounded_major(value: Fraction, decimals: int) -> Decimal:
    """An exact value in major units, rounded half-even for a report."""
    return Decimal(round(value * 10**decimals)).scaleb(-decimals, EXACT)
