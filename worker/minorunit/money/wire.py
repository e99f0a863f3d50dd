"""Between the numbers that providers send and ISO minor units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from minorunit.money.amount import MAX_MINOR, Money
from minorunit.money.currencies import EXPONENTS, currency_code
from minorunit.money.errors import DigitsLost, InvalidAmount, shown
from minorunit.money.rounding import EXACT, round_to_whole

_DECIMAL_TEXT = re.compile(r"-?(?:[0-9]{1,40}(?:\.[0-9]{1,40})?|\.[0-9]{1,40})")

# Binary noise in a JSON number is smaller than this.
_NOISE_MINOR = Decimal("0.000001")

# Below this a float is far more precise than that noise; above it, it may hide a real fraction.
_FLOAT_TRUSTED_MINOR = 10**8


@dataclass(frozen=True, slots=True)
class WireUnit:
    """How a provider writes amounts.

    A wire exponent says that one major unit is written as 10 to that power: it is 0 for `major`,
    2 for `hundredths` and the ISO exponent for `minor`. `exceptions` gives it per currency.
    """

    unit: Literal["minor", "major", "hundredths"]
    exceptions: Mapping[str, int] = field(default_factory=dict)

    def overridden(self, exponents: Mapping[str, int]) -> "WireUnit":
        return replace(self, exceptions={**self.exceptions, **exponents})

    def exponent(self, currency: str) -> int:
        if currency in self.exceptions:
            return self.exceptions[currency]
        if self.unit == "minor":
            return EXPONENTS[currency]
        return 0 if self.unit == "major" else 2

    def from_wire(
        self, value: object, currency: object, *, signed: bool = False, rounded: bool = False
    ) -> Money:
        """The exact amount, or `InvalidAmount`.

        `signed` lets a negative value through. `rounded` is for fees, which may be finer than
        their currency: they are rounded half-even.
        """
        code = currency_code(currency)
        shift = EXPONENTS[code] - self.exponent(code)
        if type(value) is int and shift == 0 and 0 <= value <= MAX_MINOR:
            return Money(value, code)

        exact_minor = _as_decimal(value).scaleb(shift, EXACT)
        if isinstance(value, float) and exact_minor.copy_abs() >= _FLOAT_TRUSTED_MINOR:
            raise DigitsLost
        if exact_minor.copy_abs() > MAX_MINOR:
            raise InvalidAmount(f"{shown(value)} {code} is beyond {MAX_MINOR} minor units")
        if exact_minor < 0 and not signed:
            raise InvalidAmount(f"the amount {shown(value)} {code} is negative")
        minor = round_to_whole(exact_minor, "half_even")
        if minor != exact_minor and not rounded and not _is_noise(value, exact_minor, minor):
            major = exact_minor.scaleb(-EXPONENTS[code], EXACT)
            raise InvalidAmount(
                f"the amount {shown(value)} means {shown(major)} {code}, "
                f"but {code} has {EXPONENTS[code] or 'no'} decimals"
            )
        return Money(minor, code)

    def to_wire(self, amount: Money) -> Decimal:
        """The number that the provider would send. Only major units may have a fraction."""
        shift = self.exponent(amount.currency) - amount.exponent
        value = Decimal(amount.minor).scaleb(shift, EXACT)
        if self.unit == "major" and shift <= 0:
            return value
        if value != int(value):
            raise InvalidAmount(f"{amount} is finer than the provider's unit for {amount.currency}")
        return Decimal(int(value))


MINOR = WireUnit("minor")
MAJOR = WireUnit("major")


def _as_decimal(value: object) -> Decimal:
    if type(value) is int:
        return Decimal(value)
    if isinstance(value, str) and _DECIMAL_TEXT.fullmatch(value.strip()):
        return Decimal(value.strip())
    if isinstance(value, float) and math.isfinite(value):
        return Decimal(repr(value))
    # The bound on the exponent keeps 1e-999999999 from costing a gigabyte of digits.
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 1000:
        return value
    raise InvalidAmount(f"{shown(value)} is not an amount")


def _is_noise(value: object, exact_minor: Decimal, minor: int) -> bool:
    """Text is taken as written: only a number can have passed through a binary float."""
    distance_minor = EXACT.subtract(exact_minor, Decimal(minor)).copy_abs()
    return isinstance(value, float | Decimal) and distance_minor < _NOISE_MINOR
