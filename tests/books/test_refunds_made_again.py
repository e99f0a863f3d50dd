"""A running total falls when a refund fails, and rises again with the next."""

from itertools import permutations

import pytest

from minorunit.money import Money
from tests.books.reading import at, books, one_by_one, open_reasons
from tests.support.desk import movement, open_desk, paid, refund_failed, refunded


def total(total_minor, minutes, rise_minor):
    fields = {"refunded_total": Money(total_minor, "USD"), "occurred_at": at(minutes)}
    return movement("refund.succeeded", "p1", rise_minor, **fields)


FAILURE = refund_failed(1000, "r1", occurred_at=at(2))
TELLINGS = {
    "rises": ([total(1000, 1, 1000), total(1000, 3, 1000)], 1000),
    "totals": ([total(1000, 1, None), total(1000, 3, None)], 1000),
    "a higher total": ([total(1000, 1, None), total(1500, 3, None)], 1500),
    "one rise with two times": ([total(1000, 0, 1000), total(1000, 1, 1000)], 0),
    "a failure that is told again later": (
        [total(1000, 1, 1000), total(1000, 3, 1000), refund_failed(1000, "r1", occurred_at=at(4))],
        1000,
    ),
    "rises and a single refund": (
        [total(1000, 1, 1000), total(1000, 3, 1000), refunded(1000, "r2", occurred_at=at(3))],
        1000,
    ),
}


@pytest.mark.parametrize(("told", "refunded_minor"), TELLINGS.values(), ids=TELLINGS)
async def test_what_stands_is_counted_in_any_order_and_only_once(told, refunded_minor):
    for arrivals in permutations([*told, FAILURE]):
        async with open_desk() as desk:
            await desk.expect(5000)
            await one_by_one(desk, paid(5000), *arrivals, *arrivals)
            assert books(desk)[0] == 5000 - refunded_minor, arrivals
            assert (await open_reasons(desk), await desk.audit()) == ([], [])


async def test_a_refund_that_fails_with_no_time_and_no_success_was_never_in_the_total():
    """Paystack's recovery adds up the refunds that were processed."""
    for arrivals in permutations([refund_failed(5000, "r1"), total(5000, 3, None)]):
        async with open_desk() as desk:
            await desk.expect(5000)
            await one_by_one(desk, paid(5000), *arrivals)
            assert books(desk) == (0, "refunded")
