"""What a new price does to an order's status."""

from typing import NamedTuple

from minorunit.contracts.event import OrderStatus
from minorunit.contracts.expected import Expected
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.book import Policy
from minorunit.rules.facts.expected import terms_of
from minorunit.rules.stored import Order


class StatusChange(NamedTuple):
    is_test: bool
    before: OrderStatus
    after: OrderStatus
    ship: bool

    def __str__(self) -> str:
        whose = "the status of its test money" if self.is_test else "its status"
        before, after = (each.replace("_", " ") for each in (self.before, self.after))
        told = "A correction tells subscribers" + (" to ship it" if self.ship else "")
        return f"That changes {whose} from {before} to {after}. {told}."


def status_changes(order: Order, expected: Expected, policy: Policy) -> list[StatusChange]:
    """None for a recurring order, whose new price is for later payments."""
    if expected.kind != "payment" or expected.recurring:
        return []
    changes = []
    for is_test, side in ((False, order.live), (True, order.test)):
        if side and side.payment_keys:
            before = side.standing.status or "unpaid"
            after = debt_of(terms_of(expected), side, None, policy).status
            if after != before:
                ship = after == "paid" and not side.standing.has_shipped
                changes.append(StatusChange(is_test, before, after, ship))
    return changes
