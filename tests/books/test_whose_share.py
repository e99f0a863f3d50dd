"""Money that goes back of a divided payment comes off the order whose it was."""

import json

from minorunit.contracts.movement import Untied
from minorunit.store.store import scratch_store
from tests.books.reading import (
    attach_if_asked,
    dispute,
    one_by_one,
    open_reasons,
    shipped,
)
from tests.support.desk import Desk, paid, refund_failed, refunded
from tests.support.stories import StandIn, config_of

SHARES_MINOR = {"A": 5000, "B": 3000}
BOTH_PAID = {"A": (5000, "paid"), "B": (3000, "paid")}
ONLY_B_WENT_BACK = {"A": (5000, "paid"), "B": (0, "refunded")}


def books_of_shares(desk):
    events = {each: [e for e in desk.events if e.reference == each] for each in SHARES_MINOR}
    return {
        reference: (sum(each.net_change_minor for each in own), own[-1].order_status)
        for reference, own in events.items()
    }


async def expect_shares(desk, currency="USD"):
    for reference, minor in SHARES_MINOR.items():
        await desk.expect(minor, currency, reference)


async def hold_cart(desk):
    await expect_shares(desk)
    await desk.tell(paid(8000, reference="cart"))
    await desk.end_waits()


async def split_held(desk):
    (letter,) = await desk.open_letters()
    await desk.split(letter.id, SHARES_MINOR)


def gocardless_event(action, day):
    event = {
        "id": f"EV{day}",
        "created_at": f"2026-03-{day:02}T10:00:00Z",
        "resource_type": "payments",
        "action": action,
        "links": {"payment": "PM1"},
    }
    return {"provider": "gocardless", "body": json.dumps({"events": [event]})}


async def test_a_split_debit_that_fails_and_is_collected_again_pays_its_orders_again():
    debit = {"id": "PM1", "amount": 8000, "currency": "GBP", "metadata": {"order_id": "cart"}}
    story = {"provider": "gocardless", "lookups": {"/payments/PM1": {"payments": debit}}}
    async with scratch_store() as store:
        desk = Desk(store, config_of(story), None, StandIn(story["lookups"]))
        await expect_shares(desk, "GBP")
        await desk.tell(gocardless_event("confirmed", 1))
        await desk.end_waits()
        await split_held(desk)
        assert books_of_shares(desk) == BOTH_PAID
        for action, day in (("failed", 3), ("confirmed", 10), ("paid_out", 12)):
            await desk.tell(gocardless_event(action, day))
        await desk.end_waits()
        await split_held(desk)
        assert (books_of_shares(desk), await open_reasons(desk)) == (BOTH_PAID, [])
        await desk.tell(gocardless_event("confirmed", 10), gocardless_event("confirmed", 1))
        await desk.end_waits()
        assert (books_of_shares(desk), await open_reasons(desk)) == (BOTH_PAID, [])


async def test_a_refund_of_the_last_share_that_fails_goes_back_to_that_share(desk):
    await hold_cart(desk)
    await split_held(desk)
    await one_by_one(
        desk,
        refunded(5000, "r1", reference="A"),
        refunded(3000, "r2", reference="B"),
        refund_failed(3000, "r2", reference="B"),
    )
    assert books_of_shares(desk) == {"A": (0, "refunded"), "B": (3000, "paid")}


async def test_a_refund_that_overtakes_the_failure_of_the_first_try_spares_the_other_order(desk):
    await hold_cart(desk)
    await split_held(desk)
    await one_by_one(
        desk,
        refunded(3000, "r1", reference="B"),
        refunded(3000, "r2", reference="B"),
        refund_failed(3000, "r1", reference="B"),
    )
    await attach_if_asked(desk, "B")
    assert (books_of_shares(desk), await open_reasons(desk)) == (ONLY_B_WENT_BACK, [])


async def test_a_chargeback_of_a_share_that_was_refunded_does_not_come_off_the_other(desk):
    await hold_cart(desk)
    await split_held(desk)
    await one_by_one(desk, refunded(3000, reference="B"), dispute("lost", 3000, reference="B"))
    await attach_if_asked(desk, "B")
    assert books_of_shares(desk) == {"A": (5000, "paid"), "B": (-3000, "refunded")}


async def test_a_part_loss_before_the_split_is_not_given_to_the_first_order(desk):
    await hold_cart(desk)
    await desk.tell(dispute("lost", 3000, reference=None))
    await split_held(desk)
    await attach_if_asked(desk, "B")
    assert (books_of_shares(desk), await open_reasons(desk)) == (ONLY_B_WENT_BACK, [])
    assert "A" in shipped(desk)


async def test_a_refund_that_was_attached_before_the_split_stays_with_its_order(desk):
    await expect_shares(desk)
    await desk.tell(refunded(3000, reference=None))
    await attach_if_asked(desk, "B")
    await desk.tell(paid(8000, reference="cart"))
    await split_held(desk)
    await attach_if_asked(desk, "B")
    assert (books_of_shares(desk), await open_reasons(desk)) == (ONLY_B_WENT_BACK, [])


def invoice(amount_minor, own_id, reference):
    untied = Untied("bill", "cus_1", "invoice_payment.paid")
    fields = {"bill_id": own_id, "running_total": True, "aliases": (own_id,), "untied": untied}
    return paid(amount_minor, own_id, reference=reference, **fields)


def invoice_payment(amount_minor, invoice_id):
    fields = {"bill_id": invoice_id, "running_total": True, "aliases": (invoice_id,)}
    return paid(amount_minor, reference=None, capture_id="p1", **fields)


async def test_a_part_refund_between_the_ties_of_two_invoices_is_not_left_with_the_first(desk):
    await expect_shares(desk)
    await one_by_one(
        desk,
        invoice(5000, "in_A", "A"),
        invoice(3000, "in_B", "B"),
        invoice_payment(5000, "in_A"),
        refunded(3000, reference=None),
        invoice_payment(3000, "in_B"),
    )
    await attach_if_asked(desk, "B")
    assert (books_of_shares(desk), await open_reasons(desk)) == (ONLY_B_WENT_BACK, [])
