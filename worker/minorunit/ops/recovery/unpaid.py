"""Which expected payments an account is asked about."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence

from minorunit.config import Config
from minorunit.contracts.times import DAY_MS
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.pipeline import policy_of
from minorunit.providers.kit.provider import Account
from minorunit.providers.kit.recovery import Unpaid
from minorunit.rules.admission.awaited import outstanding
from minorunit.rules.book import Policy
from minorunit.rules.facts.expected import terms_of
from minorunit.rules.stored import Order
from minorunit.store import recoveries
from minorunit.store.store import Store


class UnpaidOrders:
    def __init__(self, config: Config, store: Store, account: Account, is_default: bool) -> None:
        """With `is_default`, the account is also asked about records that name none."""
        self._policy = policy_of(config.settings)
        self._store, self._account = store, account
        self._owners = (account.name, None) if is_default else (account.name,)
        self.unassigned = 0
        """How many were passed over since they name no account."""

    async def scan(
        self, since_ms: int, is_due: Callable[[int], bool], pause_seconds: float = 0
    ) -> AsyncIterator[Unpaid]:
        """`is_due` is given the time since when an order has been expected."""
        async for orders in recoveries.orders_touched(self._store, since_ms // DAY_MS):
            for reference, order in orders.items():
                terms, expected_ms = order.payment_terms, order.expected_since_ms
                is_in_time = expected_ms >= since_ms and is_due(expected_ms)
                if terms and is_in_time and _is_unpaid(order, self._account, self._policy):
                    if terms.account in self._owners:
                        yield Unpaid(reference, terms.ids, expected_ms)
                    else:
                        self.unassigned += terms.account is None
            await asyncio.sleep(pause_seconds)

    async def among(self, named: Sequence[tuple[str, Order]]) -> AsyncIterator[Unpaid]:
        """Paid or not, since somebody has asked for these."""
        for reference, order in named:
            terms = order.payment_terms
            if (terms.account if terms else None) in self._owners:
                yield Unpaid(reference, terms.ids if terms else (), order.expected_since_ms or None)


def _is_unpaid(order: Order, account: Account, policy: Policy) -> bool:
    payment = Order(payment_terms=order.payment_terms, live=order.live, test=order.test)
    sides = (False,) if account.mode == "live" else (False, True)
    return all(outstanding(payment, policy, is_test) for is_test in sides)


async def named_orders(
    references: Sequence[str], store: Store, source: ExpectedSource | None
) -> list[tuple[str, Order]]:
    orders = dict.fromkeys(references, Order()) | await store.peek_orders(references)
    for expected in (await source.fetch(references, ())).found if source else ():
        if expected.kind == "payment" and expected.reference in orders:
            orders[expected.reference] = Order(payment_terms=terms_of(expected))
    return list(orders.items())


def crosses_a_step(age_before_ms: int, age_now_ms: int, first_ms: int, last_ms: int) -> bool:
    """An order is asked about at `first_ms`, at each doubling of that age, and at `last_ms`."""
    step_ms = first_ms
    while step_ms <= age_before_ms:
        step_ms *= 2
    return age_before_ms < min(step_ms, last_ms) <= age_now_ms
