"""An integer count of minor units, with its currency."""

from dataclasses import dataclass
from decimal import Decimal

from minorunit.money.currencies import EXPONENTS, currency_code
from minorunit.money.errors import CurrencyMismatch, InvalidAmount, shown
from minorunit.money.rounding import EXACT

# Fits BIGINT, and every JSON reader holds it exactly.
MAX_MINOR = 2**53 - 1


@dataclass(frozen=True, slots=True)
class Money:
    """`Money(4999, "USD")` is 49.99 dollars. Mixing currencies raises."""

    minor: int
    currency: str

    def __post_init__(self) -> None:
        if type(self.minor) is not int:
            raise InvalidAmount(f"minor units must be an integer, not {shown(self.minor)}")
        if not -MAX_MINOR <= self.minor <= MAX_MINOR:
            raise InvalidAmount(f"{shown(self.minor)} minor units is beyond {MAX_MINOR}")
        if type(self.currency) is not str or self.currency not in EXPONENTS:
            object.__setattr__(self, "currency", currency_code(self.currency))

    @property
    def exponent(self) -> int:
        return EXPONENTS[self.currency]

    @property
    def major(self) -> Decimal:
        """The amount in major units, with exactly the currency's digits."""
        return Decimal(self.minor).scaleb(-self.exponent, EXACT)

    def __str__(self) -> str:
        return f"{self.major:f} {self.currency}"

    def __add__(self, other: "Money") -> "Money":
        return Money(self.minor + self._minor_of(other), self.currency)

    def __sub__(self, other: "Money") -> "Money":
        return Money(self.minor - self._minor_of(other), self.currency)

    def __neg__(self) -> "Money":
        return Money(-self.minor, self.currency)

    def __abs__(self) -> "Money":
        return Money(abs(self.minor), self.currency)

    def __lt__(self, other: "Money") -> bool:
        return self.minor < self._minor_of(other)

    def __le__(self, other: "Money") -> bool:
        return self.minor <= self._minor_of(other)

    def __gt__(self, other: "Money") -> bool:
        return self.minor > self._minor_of(other)

    def __ge__(self, other: "Money") -> bool:
        return self.minor >= self._minor_of(other)

    def _minor_of(self, other: object) -> int:
        if not isinstance(other, Money):
            raise TypeError(f"Money combines only with Money, not {type(other).__name__}")
        if other.currency != self.currency:
            raise CurrencyMismatch(f"cannot combine {self.currency} with {other.currency}")
        return other.minor
