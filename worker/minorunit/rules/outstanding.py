"""What an order still owes."""

from typing import NamedTuple

from minorunit.money import Money
from minorunit.rules.amount_check import target_amount
from minorunit.rules.claim import Policy
from minorunit.rules.state import TOTAL_OF_KIND, OrderState, currency_with, total_minor


class Outstanding(NamedTuple):
    expected: Money
    paid: Money


def outstanding(order: OrderState, policy: Policy) -> Outstanding | None:
    """None once it is settled: paid in full, approved as it was, or no longer expected."""
    expected = order.get("expected")
    if expected is None:
        return None
    which = TOTAL_OF_KIND[expected.get("kind", "payment")]
    paid_in = currency_with(order, which)
    target, _ = target_amount(expected, paid_in or expected["currency"], policy)
    paid = Money(total_minor(order, target.currency, which), target.currency)
    if paid_in and not expected.get("allow_partial"):
        return None
    tolerance_minor = policy.tolerance_minor.get(target.currency, 0) if paid_in else 0
    return Outstanding(target, paid) if paid.minor < target.minor - tolerance_minor else None
