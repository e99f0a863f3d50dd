"""An expected record that comes after its payment, or is gone before it."""

import pytest

from minorunit.money import Money
from tests.books.reading import (
    as_subscribed,
    books,
    open_reasons,
    quote,
    shipped,
)
from tests.support import traffic
from tests.support.desk import open_desk, paid

PUBLISHING = {traffic.ACCOUNT: {"unmatched": "publish"}}


async def test_a_free_payment_does_not_ship_an_order_whose_record_is_withdrawn(desk):
    await desk.expect(1000, basis="subtotal")
    await desk.expect(None)
    await desk.tell(paid(0, subtotal=Money(1000, "USD")))
    await desk.end_waits()
    assert shipped(desk) == []


@pytest.mark.parametrize(
    ("subtotal_minor", "basis"), [(1000, "total"), (500, "subtotal"), (5000, "subtotal")]
)
async def test_a_free_payment_is_checked_against_a_record_that_comes_late(subtotal_minor, basis):
    async with open_desk(matching={"auto_replay": True}) as desk:
        await desk.tell(paid(0, subtotal=Money(subtotal_minor, "USD")))
        await desk.end_waits()
        await desk.expect(1000, basis=basis)
        await desk.end_waits()
        assert (await open_reasons(desk), shipped(desk)) == (["amount_mismatch"], [])


async def test_a_new_quote_does_not_unpay_an_order_whose_record_came_after_its_payment(desk):
    await desk.tell(paid(900, currency="EUR"))
    await desk.end_waits()
    (letter,) = await desk.open_letters()
    await desk.approve(letter.id)
    await desk.expect(1000, fx=quote("0.90"))
    assert books(desk) == (900, "paid")
    await desk.expect(1000, fx=quote("0.95", 5))
    assert books(desk) == (900, "paid")


@pytest.mark.parametrize(
    ("fields", "record"),
    [
        ({"reference": "ord 1", "typed_reference": True}, {}),
        ({"reference": "Invoice 7"}, {"provider_payment_id": "p1"}),
    ],
    ids=["typed", "named by id"],
)
async def test_a_late_record_finds_the_payment_that_it_would_have_found_in_time(fields, record):
    async with open_desk(accounts=PUBLISHING) as desk:
        await desk.tell(paid(1000, weak_reference=True, **fields))
        await desk.end_waits()
        await desk.expect(1000, reference="ORD1", **record)
        assert as_subscribed(desk, "ORD1") == (1000, "paid", 1)
        assert (as_subscribed(desk, fields["reference"])[0], await desk.audit()) == (0, [])


async def test_a_late_recurring_record_ships_its_latest_payments_and_audit_the_rest():
    async with open_desk(accounts=PUBLISHING) as desk:
        await desk.tell(*(paid(900, f"p{number}") for number in range(25)))
        await desk.end_waits()
        await desk.expect(900, recurring=True)
        assert (len(shipped(desk)), len(await desk.audit())) == (20, 5)
        await desk.mend()
        assert (len(shipped(desk)), await desk.audit()) == (25, [])
