"""One payment that is for several orders."""

import pytest

from tests.books.payloads import in_every_order, intent, invoice, refund, tie
from tests.books.reading import as_subscribed, dispute, open_reasons
from tests.support.desk import paid, refunded

ORDERS = [{"amount_minor": 5000, "reference": "A"}, {"amount_minor": 3000, "reference": "B"}]
INVOICES = [invoice(5000, "A", "in_A"), invoice(3000, "B", "in_B")]
TIES = [tie(5000, "in_A"), tie(3000, "in_B")]


def both(desk):
    return as_subscribed(desk, "A"), as_subscribed(desk, "B")


@pytest.mark.parametrize("whole", [[], [intent(8000)]], ids=["without the intent", "with it"])
async def test_one_intent_pays_two_invoices(whole):
    async for desk in in_every_order("stripe", ORDERS, [*INVOICES, *TIES, *whole]):
        assert both(desk) == ((5000, "paid", 1), (3000, "paid", 1))
        assert await open_reasons(desk) == []
        await desk.tell(refund(8000))
        assert both(desk) == ((0, "refunded", 1), (0, "refunded", 1))


@pytest.fixture
async def split_cart(desk):
    for order in ORDERS:
        await desk.expect(**order)
    assert await desk.tell(paid(8000, reference="A")) == ["amount_mismatch"]
    await desk.split(desk.letters[0].id, {"A": 5000, "B": 3000})
    return desk


async def test_a_split_payment_pays_each_order_once(split_cart):
    assert await split_cart.tell(paid(8000, reference="A")) == ["duplicate"]
    assert both(split_cart) == ((5000, "paid", 1), (3000, "paid", 1))
    assert (await open_reasons(split_cart), await split_cart.audit()) == ([], [])


@pytest.mark.parametrize("told", [refunded(8000, reference="A"), dispute("lost", 8000)])
async def test_all_of_it_goes_back_from_every_share(split_cart, told):
    await split_cart.tell(told)
    assert both(split_cart) == ((0, "refunded", 1), (0, "refunded", 1))


async def test_a_part_that_names_no_share_is_held_until_it_is_attached(split_cart):
    assert await split_cart.tell(refunded(3000, reference="A")) == ["unknown_reference"]
    await split_cart.attach(split_cart.letters[-1].id, "B")
    assert both(split_cart) == ((5000, "paid", 1), (0, "refunded", 1))
