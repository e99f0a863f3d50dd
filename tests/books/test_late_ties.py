"""One payment under two ids, whose tie comes late or never."""

import pytest

from tests.books.payloads import (
    desk_of,
    envelope,
    in_every_order,
    intent,
    invoice,
    lost,
    refund,
    session,
    tie,
)
from tests.books.reading import as_subscribed, net_minor, one_by_one, open_reasons
from tests.support.desk import paid

RECURRING = {"amount_minor": 900, "recurring": True}
RUNNING_OUT = pytest.mark.parametrize("waits_run_out", [False, True])


@RUNNING_OUT
async def test_a_deposit_that_four_callbacks_tell_of_counts_once(waits_run_out):
    checkout = session(
        5000, 5000, payment_intent="pi_1", invoice="in_1", invoice_creation={"enabled": True}
    )
    told = [intent(5000, "ord-1"), invoice(5000), checkout, tie(5000)]
    order = {"amount_minor": 10000, "allow_partial": True}
    async for desk in in_every_order("stripe", [order], told, waits_run_out=waits_run_out):
        assert (as_subscribed(desk), await open_reasons(desk)) == ((5000, "part_paid", 0), [])
        await desk.tell(intent(5000, "ord-1", "pi_2"))
        assert as_subscribed(desk) == (10000, "paid", 1)


@RUNNING_OUT
async def test_a_renewal_whose_intent_has_metadata_counts_once(waits_run_out):
    told = [intent(900, "ord-1"), invoice(900), tie(900)]
    async for desk in in_every_order("stripe", [RECURRING], told, waits_run_out=waits_run_out):
        assert (as_subscribed(desk), await open_reasons(desk)) == ((900, "paid", 1), [])


async def test_a_tie_of_two_published_sides_takes_one_back(desk):
    await desk.expect(10000, allow_partial=True)
    await desk.tell(paid(3000, "in_1"), paid(3000, "pi_1"))
    assert await desk.tell(paid(3000, "pi_1", aliases=("in_1",))) == ["correction:tie"]
    correction = desk.events[-1]
    assert (correction.type, correction.reversal) == ("payment.canceled", True)
    assert as_subscribed(desk) == (3000, "part_paid", 0)


@RUNNING_OUT
@pytest.mark.parametrize("going_back", [refund(900), lost(900)], ids=["refund", "dispute"])
@pytest.mark.parametrize("reference", [None, "ord-1"])
async def test_what_went_back_of_a_held_intent_comes_off_its_invoice(
    reference, going_back, waits_run_out
):
    told = [intent(900, reference), going_back, invoice(900), tie(900)]
    async for desk in in_every_order("stripe", [RECURRING], told, waits_run_out=waits_run_out):
        # A payment that has gone back before anything was published needs no event.
        assert as_subscribed(desk) in [(0, "refunded", 1), (0, "refunded", 0), (0, None, 0)]
        assert (net_minor(desk), await open_reasons(desk), await desk.audit()) == (0, [], [])


async def test_without_the_tie_a_person_is_told_of_the_refund():
    told = [intent(900), refund(900), invoice(900)]
    async for desk in in_every_order("stripe", [RECURRING], told, waits_run_out=True):
        letters = await desk.open_letters()
        (duplicate,) = (each for each in letters if each.reason == "possible_duplicate")
        await desk.discard(duplicate.id)
        assert (as_subscribed(desk)[:2], await open_reasons(desk)) == ((0, "refunded"), [])


@pytest.mark.parametrize("unmatched", ["dead_letter", "publish"])
async def test_a_lost_dispute_that_finds_no_payment_is_held_and_can_be_attached(unmatched):
    async with desk_of("stripe", unmatched=unmatched) as desk:
        await desk.expect(900)
        await desk.tell(invoice(900))
        assert await desk.tell(lost(900)) == ["waiting"]
        assert await desk.end_waits() == ["unknown_reference"]
        await desk.attach(desk.letters[-1].id, "ord-1")
        assert (as_subscribed(desk), await open_reasons(desk)) == ((0, "refunded", 1), [])
        await desk.tell(tie(900))
        assert (as_subscribed(desk), await desk.audit()) == ((0, "refunded", 1), [])


async def test_two_equal_subscriptions_that_are_discarded_each_keep_their_own_intent():
    async with desk_of("stripe") as desk:
        for name in "AB":
            await desk.expect(reference=name, **RECURRING)
        await one_by_one(desk, invoice(900, "A", "in_A"), invoice(900, "B", "in_B"))
        await one_by_one(desk, intent(900, "A", "pi_A"), intent(900, "B", "pi_B"))
        await desk.end_waits()
        for letter in await desk.open_letters():
            await desk.discard(letter.id)
        await one_by_one(desk, refund(900, "pi_B", "re_B"), refund(400, "pi_A", "re_A"))
        assert as_subscribed(desk, "A") == (500, "part_refunded", 1)
        assert as_subscribed(desk, "B") == (0, "refunded", 1)
        assert await open_reasons(desk) == []


async def test_a_renewal_that_learns_its_reference_late_is_not_compared_with_itself():
    async with desk_of("stripe", unmatched="publish") as desk:
        await desk.expect(**RECURRING)
        await desk.tell(tie(900))
        await desk.end_waits()
        assert await desk.tell(invoice(900)) == ["correction:reference"]
        assert (net_minor(desk), *as_subscribed(desk)[1:]) == (900, "paid", 1)


async def test_a_refund_that_was_published_with_no_reference_reaches_the_status_when_tied():
    told = [intent(900), refund(900), invoice(900), tie(900)]
    order = {"amount_minor": 900}
    async for desk in in_every_order(
        "stripe", [order], told, waits_run_out=True, unmatched="publish"
    ):
        assert (net_minor(desk), await open_reasons(desk)) == (0, [])
        assert as_subscribed(desk)[1] == "refunded"


async def test_an_extra_payment_that_is_refunded_and_also_charged_back_costs_the_merchant():
    told = [intent(10000, "ord-1", "pi_2"), refund(10000, "pi_2"), lost(10000, "pi_2")]
    for going_back in (told[1:], told[:0:-1]):
        async with desk_of("stripe") as desk:
            await desk.expect(10000)
            await one_by_one(desk, intent(10000, "ord-1"), told[0], *going_back)
            assert (as_subscribed(desk), await open_reasons(desk)) == ((0, "refunded", 1), [])


def _mollie(type_, **entity):
    entity["amount"] = {"value": "50.00", "currency": "EUR"}
    event = {"resource": "event", "id": "event_1", "type": type_, "entityId": entity["id"]}
    return envelope("mollie", {**event, "_embedded": {"entity": entity}})


@RUNNING_OUT
@pytest.mark.parametrize("unmatched", ["dead_letter", "publish"])
async def test_a_mollie_link_and_its_payment_count_once_without_a_key(unmatched, waits_run_out):
    order = {"amount_minor": 5000, "currency": "EUR", "provider_payment_id": "pl_1"}
    told = [_mollie("payment-link.paid", id="pl_1"), _mollie("payment.paid", id="tr_1")]
    async for desk in in_every_order(
        "mollie", [order], told, waits_run_out=waits_run_out, unmatched=unmatched
    ):
        assert (net_minor(desk), await open_reasons(desk)) == (5000, ["possible_duplicate"])
        await desk.discard((await desk.open_letters())[0].id)
        assert (net_minor(desk), *as_subscribed(desk)[1:]) == (5000, "paid", 1)
        await desk.tell(_mollie("refund.refunded", id="re_1", paymentId="tr_1"))
        assert (net_minor(desk), as_subscribed(desk)[1]) == (0, "refunded")
