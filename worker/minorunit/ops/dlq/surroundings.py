"""One dead letter, with what an operator needs to know beside it."""

from typing import Any, NamedTuple

from minorunit.contracts.event import OrderStatus
from minorunit.ops.dlq import views
from minorunit.ops.dlq.attaching import Suggestion, suggestions
from minorunit.ops.dlq.shares import Share, shares_of
from minorunit.pipeline.rows import Letter
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.book import NO_ORDER, Policy
from minorunit.store.store import Store


class Surroundings(NamedTuple):
    detail: views.Detail
    order_status: OrderStatus | None
    """As it is now: another payment may have paid the order since."""
    shares: list[Share]
    suggestions: list[Suggestion]

    def to_json(self) -> dict[str, Any]:
        return {
            **self.detail.to_json(),
            "order_status": self.order_status,
            "shares": [each.to_json() for each in self.shares],
            "suggestions": [each.to_json() for each in self.suggestions],
        }


async def surroundings(store: Store, policy: Policy, letter_id: str) -> Surroundings:
    detail = await views.detail(store, letter_id)
    letter = detail.letter
    return Surroundings(
        detail,
        await _order_status(store, policy, letter),
        await shares_of(store, letter),
        await suggestions(store, policy, letter),
    )


async def _order_status(store: Store, policy: Policy, letter: Letter) -> OrderStatus | None:
    if letter.reference is None or letter.kind in (None, "payout"):
        return None
    order = (await store.peek_orders([letter.reference])).get(letter.reference, NO_ORDER)
    if order.price is None or order.price.recurring:
        return None
    return debt_of(order.price, order.side(bool(letter.is_test)), None, policy).status
