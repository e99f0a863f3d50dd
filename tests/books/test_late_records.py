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
from tests.support.desk import Desk, desk_config, open_desk, paid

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


MANY = 107


def renewals(amount_minor, **fields):
    return [paid(amount_minor, f"p{number}", **fields) for number in range(MANY)]


async def test_a_late_recurring_record_ships_each_payment_however_many_there_are(stored_desk):
    desk = Desk(stored_desk.store, desk_config(accounts=PUBLISHING))
    await desk.tell(*renewals(900))
    await desk.end_waits()
    await desk.expect(900, recurring=True)
    shipped_ids = [each.provider_payment_id for each in desk.events if each.ship]
    assert sorted(shipped_ids) == sorted(f"p{number}" for number in range(MANY))
    assert await desk.audit() == []


@pytest.mark.parametrize(
    ("fields", "record"),
    [
        ({"reference": "ord 1", "typed_reference": True}, {}),
        ({"reference": None, "subscription_id": "sub_1"}, {"provider_payment_id": "sub_1"}),
    ],
    ids=["typed", "named by id"],
)
async def test_a_late_record_finds_its_payments_however_many_there_are(fields, record):
    async with open_desk(accounts=PUBLISHING) as desk:
        await desk.tell(*renewals(900, weak_reference=True, **fields))
        await desk.end_waits()
        await desk.expect(900, reference="ORD1", recurring=True, **record)
        assert len(shipped(desk)) == MANY
        assert {each.reference for each in desk.events if each.ship} == {"ORD1"}
        assert (sum(each.net_change_minor for each in desk.events), await desk.audit()) == (
            900 * MANY,
            [],
        )


async def test_a_late_record_for_one_account_takes_no_payment_of_another():
    async with open_desk(accounts={"other": {"unmatched": "publish"}}) as desk:
        await desk.tell(*renewals(900, reference=None, subscription_id="s1"), account="other")
        await desk.end_waits()
        await desk.expect(900, recurring=True, provider_payment_id="s1", account=traffic.ACCOUNT)
        assert (len(desk.events), shipped(desk)) == (MANY, [])


async def test_an_order_that_becomes_recurring_ships_none_of_its_payments_again(desk):
    await desk.expect(10 * MANY, allow_partial=True)
    await desk.tell(*renewals(10))
    await desk.expect(10, recurring=True)
    await desk.tell(*renewals(10), paid(10, "next"))
    assert [each.provider_payment_id for each in desk.events if each.ship] == ["p106", "next"]
    assert await desk.audit() == []


async def test_a_late_quote_counts_for_every_earlier_payment_whatever_the_next_says():
    async with open_desk(accounts=PUBLISHING) as desk:
        await desk.tell(*renewals(90, currency="EUR"))
        await desk.end_waits()
        await desk.expect(100 * MANY, allow_partial=True, fx=quote("0.90"))
        await desk.expect(100 * MANY, allow_partial=True, fx=quote("0.95", 5))
        assert (books(desk), await desk.audit()) == ((90 * MANY, "paid"), [])
