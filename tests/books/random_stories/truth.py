"""What was really asked, paid and given back. It knows no callback, rule or store."""

from dataclasses import dataclass, field
from fractions import Fraction

EUR_PER_USD = "0.921483"


@dataclass(eq=False)
class Order:
    reference: str
    price_minor: int
    """In USD. A record that is withdrawn leaves it as it was."""
    allow_partial: bool = False
    recurring: bool = False
    by_subtotal: bool = False
    has_quote: bool = False
    """It is paid in EUR."""
    told_prices_minor: list[int] = field(default_factory=list)
    has_record: bool = False

    @property
    def currency(self):
        return "EUR" if self.has_quote else "USD"

    @property
    def is_at_face_value(self):
        return not (self.by_subtotal or self.has_quote)

    def converted_minor(self, usd_minor):
        return round(usd_minor * Fraction(EUR_PER_USD)) if self.has_quote else usd_minor


@dataclass(eq=False)
class Refund:
    id: str
    minor: int
    order: Order | None
    """Whose share of a divided payment it is. None for all of the payment's orders."""
    has_failed: bool = False


@dataclass(eq=False)
class Dispute:
    id: str
    minor: int
    order: Order | None
    statuses: list[str] = field(default_factory=list)
    is_final: bool = False

    @property
    def is_lost(self):
        return self.statuses[-1] == "lost"


@dataclass(eq=False)
class Payment:
    account: str
    number: int
    """In every id of the payment. Each account counts from 1, so accounts share ids."""
    is_live: bool
    shares_minor: dict[Order, int]
    """What is captured, by the order that it is for."""
    way: str = "direct"
    """Or `session`, or `invoice`, whose two sides have ids of their own."""
    payer: str | None = None
    subtotal_minor: int | None = None
    tip_minor: int = 0
    captures: int = 1
    uncaptured_minor: int = 0
    cart_minor: dict[Order, int] | None = None
    """What the payer meant it for, until an operator splits it so."""
    is_reversed: bool = False
    refunds: list[Refund] = field(default_factory=list)
    disputes: list[Dispute] = field(default_factory=list)

    def id(self, prefix):
        return f"{prefix}_{self.number}"

    def invoice_id(self, order):
        return f"in_{self.number}{order.reference}"

    def __str__(self):
        return f"payment {self.number} at {self.account}"

    @property
    def order(self):
        return next(iter(self.shares_minor))

    @property
    def is_divided(self):
        return len(self.shares_minor) > 1

    @property
    def amount_minor(self):
        return sum(self.shares_minor.values())

    @property
    def refunded_minor(self):
        return sum(each.minor for each in self.refunds if not each.has_failed)

    def back_minor(self, order):
        gone = [each for each in self.refunds if not each.has_failed]
        gone += [each for each in self.disputes if each.is_lost]
        if not self.is_divided:
            return sum(each.minor for each in gone)
        whole_minor = self.shares_minor[order]
        return sum(e.minor if e.order else whole_minor for e in gone if e.order in (order, None))

    def kept_for_minor(self, order):
        """Below zero when the same money went back twice."""
        if self.is_reversed:
            return 0
        return self.shares_minor[order] + self.tip_minor - self.back_minor(order)

    @property
    def kept_minor(self):
        return sum(map(self.kept_for_minor, self.shares_minor))

    def worth(self, order):
        """How much of the price one minor unit of it pays."""
        worth = 1 / Fraction(EUR_PER_USD) if order.has_quote else 1
        if order.by_subtotal and self.amount_minor:
            worth *= Fraction(self.subtotal_minor, self.amount_minor)
        return worth

    def cover_minor(self, order):
        """A tip never covers the price, and what goes back comes off the price first."""
        if not self.amount_minor:
            return self.subtotal_minor
        kept_minor = self.kept_for_minor(order)
        towards_minor = max(kept_minor - self.tip_minor, min(kept_minor, 0))
        return towards_minor * self.worth(order)
