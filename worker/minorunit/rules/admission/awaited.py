"""Whether an order still awaits money."""

from typing import NamedTuple

from minorunit.money import Money
from minorunit.rules.admission.cover import Debt
from minorunit.rules.book import Policy
from minorunit.rules.stored import MICROS, NOTHING, Balance, Order


def debt_in_all(order: Order, kind: str, is_test: bool, policy: Policy) -> Debt | None:
    """Beside all of the order's payments, or all of its payouts."""
    terms, side = order.terms(kind), order.side(is_test)
    if terms is None:
        return None
    if kind == "payout":
        payouts = side.payouts or Balance()
        return Debt(terms, payouts, None, policy)
    return Debt(terms, side, side.standing.waiver, policy)


class Outstanding(NamedTuple):
    expected: Money
    paid: Money


def outstanding(order: Order, policy: Policy, is_test: bool = False) -> Outstanding | None:
    """None if nothing more is awaited. What was paid and went back is not awaited again."""
    for kind in ("payment", "payout"):
        debt = debt_in_all(order, kind, is_test, policy)
        if debt and not debt.is_paid and not _was_paid(debt):
            terms = debt.terms
            paid = Money(debt.paid_micros // MICROS, terms.currency)
            return Outstanding(Money(terms.minor, terms.currency), paid)
    return None


def _was_paid(debt: Debt) -> bool:
    terms, totals = debt.terms, debt.balance.totals
    if terms.recurring:
        return any(each.captured_minor for each in totals.values())
    if all(each.net_minor == each.paid_minor for each in totals.values()):
        return False
    captured_minor = totals.get(terms.currency, NOTHING).captured_minor
    return not terms.allow_partial or captured_minor >= terms.minor or not captured_minor
