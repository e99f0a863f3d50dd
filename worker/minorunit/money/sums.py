"""Sums in reports, which may be larger than any one `Money`."""

from decimal import Decimal

from minorunit.money.currencies import EXPONENTS
from minorunit.money.rounding import EXACT


def major_units(sum_minor: int, currency: str) -> Decimal:
    return Decimal(sum_minor).scaleb(-EXPONENTS[currency], EXACT)
