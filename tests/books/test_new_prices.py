"""Subscribers hear of every change of an order's status, also where no money moves."""

from itertools import permutations

import pytest

from tests.books.payloads import desk_of, intent, invoice, refund, session
from tests.books.reading import as_subscribed, dispute, net_minor, open_reasons, quote
from tests.support.desk import open_desk, paid, refunded


async def test_an_item_is_refunded_and_the_price_lowered_in_either_order():
    steps = [lambda desk: desk.tell(refunded(2000)), lambda desk: desk.expect(8000)]
    for first, second in permutations(steps):
        async with open_desk() as desk:
            await desk.expect(10000)
            await desk.tell(paid(10000))
            await first(desk)
            await second(desk)
            assert as_subscribed(desk) == (8000, "paid", 1)


async def test_lowering_the_price_to_what_was_paid_ships_the_order(desk):
    await desk.expect(10000, allow_partial=True)
    await desk.tell(paid(8000))
    assert await desk.expect(8000, allow_partial=True) == ["correction:price"]
    event = desk.events[-1]
    assert (event.type, event.amount.minor, event.net_change_minor) == (
        "payment.authorized",
        8000,
        0,
    )
    assert as_subscribed(desk) == (8000, "paid", 1)


async def test_a_rise_makes_it_part_paid_and_the_rest_does_not_ship_it_again(desk):
    await desk.expect(10000)
    await desk.tell(paid(10000))
    await desk.expect(12000)
    assert as_subscribed(desk) == (10000, "part_paid", 1)
    await desk.tell(paid(2000, "p2"))
    assert as_subscribed(desk) == (12000, "paid", 1)


async def test_a_record_that_leaves_the_status_as_it_is_publishes_nothing(desk):
    await desk.expect(10000, allow_partial=True)
    await desk.tell(paid(3000))
    assert await desk.expect(9000, allow_partial=True) == []
    assert await desk.expect(9000, allow_partial=True) == []


@pytest.mark.parametrize("reference", ["ord-1", None])
async def test_a_record_that_comes_after_its_payment_was_published_pays_the_order(reference):
    async with desk_of("stripe", unmatched="publish") as desk:
        await desk.tell(intent(10000, reference))
        await desk.end_waits()
        await desk.expect(10000, provider_payment_id="pi_1")
        assert (net_minor(desk), *as_subscribed(desk)[1:]) == (10000, "paid", 1)
        assert await desk.tell(intent(10000, "ord-1", "pi_2")) == ["overpaid"]


async def test_an_order_that_is_withdrawn_and_then_refunded_is_refunded(desk):
    await desk.expect(10000)
    await desk.tell(paid(10000))
    assert await desk.expect(None) == []
    await desk.tell(refunded(10000))
    assert as_subscribed(desk) == (0, "refunded", 1)


@pytest.mark.parametrize(
    ("order", "told"),
    [
        ({"amount_minor": 4900, "basis": "subtotal"}, session(0, 4900)),
        (
            {"amount_minor": 900, "basis": "subtotal", "recurring": True},
            invoice(0, "ord-1", "in_1", 900),
        ),
        ({"amount_minor": 0}, session(0, 4900)),
    ],
    ids=["a coupon", "credit", "a price of zero"],
)
async def test_an_order_that_costs_nothing_ships_once(order, told):
    async with desk_of("stripe") as desk:
        await desk.expect(**order)
        assert await desk.tell(told) == ["correction:no_charge"]
        assert await desk.tell(told) == ["duplicate"]
        assert as_subscribed(desk) == (0, "paid", 1)


async def test_each_renewal_that_credit_pays_ships_and_a_trial_does_not():
    async with desk_of("stripe") as desk:
        await desk.expect(900, basis="subtotal", recurring=True)
        assert await desk.tell(invoice(0, own_id="in_0")) == ["ignored"]
        await desk.tell(*(invoice(0, own_id=each, subtotal_minor=900) for each in ("in_1", "in_2")))
        assert as_subscribed(desk) == (0, "paid", 2)


@pytest.mark.parametrize("over_minor", [1, 7, 333, 785, 4999])
async def test_approving_and_refunding_the_difference_under_a_quote_ends_paid(desk, over_minor):
    await desk.expect(10000, fx=quote("0.9215"))
    assert await desk.tell(paid(9215 + over_minor, currency="EUR")) == ["amount_mismatch"]
    await desk.approve(desk.letters[-1].id)
    await desk.tell(refunded(over_minor, currency="EUR"))
    assert as_subscribed(desk) == (9215, "paid", 1)


async def test_refunding_the_converted_difference_of_a_lowered_price_ends_paid(desk):
    await desk.expect(10000, fx=quote("0.9215"))
    await desk.tell(paid(9215, currency="EUR"))
    await desk.expect(7000, fx=quote("0.9215"))
    await desk.tell(refunded(9215 - 6450, currency="EUR"))
    assert as_subscribed(desk) == (6450, "paid", 1)
    await desk.tell(refunded(1, "r2", currency="EUR"))
    assert as_subscribed(desk) == (6449, "part_refunded", 1)


@pytest.mark.parametrize("tax_per_mille", [70, 77, 190, 210])
async def test_an_item_that_is_refunded_with_its_tax_leaves_the_rest_paid(tax_per_mille):
    def with_tax(minor):
        return (minor * (1000 + tax_per_mille) + 500) // 1000

    async with desk_of("stripe") as desk:
        await desk.expect(4998, basis="subtotal")
        await desk.tell(session(with_tax(4998), 4998, payment_intent="pi_1"))
        await desk.expect(2999, basis="subtotal")
        await desk.tell(refund(with_tax(1999)))
        assert as_subscribed(desk)[1:] == ("paid", 1)


async def test_approving_two_payments_that_are_the_price_together_lets_nobody_off(desk):
    await desk.expect(10000)
    assert await desk.tell(paid(6000), paid(4000, "p2")) == ["amount_mismatch"] * 2
    assert "allow_partial" in desk.letters[0].hint
    await desk.approve(desk.letters[0].id)
    for letter in await desk.open_letters():
        assert letter.reason != "overpaid"
        await desk.approve(letter.id)
    assert (as_subscribed(desk), await open_reasons(desk)) == ((10000, "paid", 1), [])
    await desk.tell(dispute("lost", 4000, payment_id="p2"))
    assert as_subscribed(desk) == (6000, "part_refunded", 1)


async def test_the_dead_letter_of_a_withdrawn_order_says_that_approving_may_ship_it(desk):
    await desk.expect(5000)
    await desk.expect(None)
    await desk.tell(paid(5000))
    await desk.end_waits()
    assert "was withdrawn, so approving this may ship" in desk.letters[-1].message
