"""An order owes its price, less what was paid and has not gone back."""

import pytest

from minorunit import Money
from tests.books.reading import books, dispute, one_by_one, payment_reversed, quote, shipped
from tests.support.desk import movement, open_desk, paid, refunded


def statuses(desk):
    return [each.order_status for each in desk.events]


@pytest.mark.parametrize(
    ("again_minor", "result", "status"),
    [(4000, "event:partial", "part_refunded"), (10000, "event:matched", "paid")],
)
async def test_a_refunded_deposit_is_owed_again(desk, again_minor, result, status):
    await desk.expect(10000, allow_partial=True)
    await one_by_one(desk, paid(6000), refunded(6000))
    assert await desk.tell(paid(again_minor, "p2")) == [result]
    assert books(desk) == (again_minor, status)


@pytest.mark.parametrize(
    "undoing", [refunded(5000), payment_reversed(5000), dispute("lost", 5000)], ids=lambda e: e.kind
)
async def test_the_price_may_be_paid_again_once_it_has_gone_back(desk, undoing):
    await desk.expect(5000)
    await one_by_one(desk, paid(5000), undoing)
    assert await desk.tell(paid(5000, "p2")) == ["event:matched"]
    assert books(desk) == (5000, "paid")


async def test_the_rest_may_be_paid_after_a_rise_in_price(desk):
    await desk.expect(10000)
    await desk.tell(paid(10000))
    await desk.expect(15000)
    assert await desk.tell(paid(5000, "p2")) == ["event:matched"]
    assert await desk.tell(paid(5000, "p3")) == ["overpaid"]
    assert books(desk) == (15000, "paid")


async def test_approving_one_unknown_payment_does_not_let_a_second_by_unseen(desk):
    await desk.tell(paid(5000), paid(5000, "p2"))
    assert await desk.end_waits() == ["unknown_reference"] * 2
    first, second = desk.letters
    assert await desk.approve(first.id) == ["event:approved"]
    assert await desk.approve(second.id) == ["overpaid"]
    assert await desk.approve(second.id) == ["event:approved"]


async def test_an_order_is_paid_in_full_within_tolerance_only_once():
    async with open_desk(matching={"tolerance_minor": {"USD": 100}}) as desk:
        await desk.expect(10000, allow_partial=True)
        told = paid(5000), paid(4900, "p2"), paid(50, "p3"), paid(50, "p4"), paid(100, "p5")
        assert await one_by_one(desk, *told) == [
            "event:partial",
            "event:within_tolerance",
            "overpaid",
            "overpaid",
            "event:matched",
        ]
        assert statuses(desk) == ["part_paid", "paid", "paid"]


async def test_an_approved_first_instalment_is_not_paid_in_full():
    async with open_desk(matching={"fx_max_age_seconds": 60}) as desk:
        await desk.expect(10000, allow_partial=True, fx=quote("0.90", minutes=-60))
        assert await desk.tell(paid(4500, currency="EUR")) == ["stale_rate"]
        assert await desk.approve(desk.letters[0].id) == ["event:approved"]
        assert books(desk) == (4500, "part_paid")


async def test_an_approved_underpayment_pays_the_order(desk):
    await desk.expect(10000)
    await desk.tell(paid(9000))
    await desk.approve(desk.letters[0].id)
    assert books(desk) == (9000, "paid")
    await desk.tell(refunded(1))
    assert books(desk) == (8999, "part_refunded")


async def test_a_tip_never_covers_the_price_and_goes_back_last(desk):
    await desk.expect(10000, allow_partial=True)
    await desk.tell(paid(9000, tip=Money(1000, "USD")))
    assert books(desk) == (10000, "part_paid")
    await one_by_one(desk, paid(1000, "p2"), refunded(500))
    assert statuses(desk) == ["part_paid", "paid", "part_refunded"]


async def test_each_payment_of_a_recurring_order_is_compared_alone(desk):
    await desk.expect(900, recurring=True)
    told = paid(900), paid(900, "p2"), paid(800, "p3"), refunded(900), paid(900, "p4")
    results = await one_by_one(desk, *told)
    assert results == [*["event:matched"] * 2, "amount_mismatch", *["event:matched"] * 2]
    assert statuses(desk) == ["paid", "paid", "refunded", "paid"]
    assert books(desk) == (1800, "paid")


async def test_a_wrong_amount_is_the_reason_even_when_the_quote_is_stale():
    async with open_desk(matching={"fx_max_age_seconds": 60}) as desk:
        await desk.expect(10000, fx=quote("0.92", minutes=-60))
        assert await desk.tell(paid(100, currency="EUR")) == ["amount_mismatch"]
        assert await desk.tell(paid(9200, "p2", currency="EUR")) == ["stale_rate"]


async def test_an_approval_keeps_the_quote(desk):
    await desk.expect(10000, fx=quote("0.92"))
    await desk.tell(paid(9000, currency="EUR"))
    await desk.approve(desk.letters[0].id)
    (event,) = desk.events
    assert event.fx and (event.fx.rate, event.fx.original) == ("0.92", Money(10000, "USD"))


@pytest.mark.parametrize(
    ("rest_minor", "result", "status"),
    [(4000, "event:matched", "paid"), (3500, "event:partial", "part_paid")],
)
async def test_each_part_counts_at_its_own_quote(desk, rest_minor, result, status):
    await desk.expect(10000, allow_partial=True, fx=quote("0.90"))
    await desk.tell(paid(4500, currency="EUR"))
    await desk.expect(10000, allow_partial=True, fx=quote("0.80"))
    assert await desk.tell(paid(rest_minor, "p2", currency="EUR")) == [result]
    assert books(desk) == (4500 + rest_minor, status)


async def test_a_reference_is_expected_as_a_payment_and_as_a_payout_at_once(desk):
    await desk.expect(10000)
    await desk.expect(8000, "EUR", kind="payout")
    told = paid(10000), movement("payout.succeeded", "po1", 8000, "EUR")
    assert await one_by_one(desk, *told) == ["event:matched"] * 2
    payout = desk.events[-1]
    assert (payout.totals.captured_minor, payout.totals.net_minor) == (10000, 10000)
    assert (payout.net_change_minor, payout.order_status) == (0, None)


async def test_a_tombstone_withdraws_the_payment_and_the_payout(desk):
    await desk.expect(10000)
    await desk.expect(8000, kind="payout")
    await desk.expect(None)
    told = paid(10000), movement("payout.succeeded", "po1", 7000)
    assert await one_by_one(desk, *told) == ["waiting", "event:unchecked"]


async def test_a_paid_order_that_is_withdrawn_and_expected_again_is_not_paid_twice(desk):
    await desk.expect(5000)
    await desk.tell(paid(5000))
    await desk.expect(None)
    await desk.tell(paid(5000, "p2"))
    await desk.expect(5000)
    await desk.end_waits()
    await desk.tell(refunded(100))
    assert [(each.kind, each.sequence) for each in desk.events] == [("payment", 1), ("refund", 2)]
    assert desk.letters[-1].reason == "overpaid"


async def test_a_waiver_ends_when_a_late_subtotal_shows_that_nothing_was_short(desk):
    await desk.expect(1000, basis="subtotal")
    await desk.tell(paid(600))
    await desk.end_waits()
    (letter,) = await desk.open_letters()
    await desk.approve(letter.id)
    await one_by_one(desk, paid(600, subtotal=Money(1000, "USD")), refunded(240))
    assert books(desk) == (360, "part_refunded")


async def test_a_tip_that_was_refunded_lets_nobody_off_a_cent(desk):
    await desk.expect(1000, allow_partial=True)
    await one_by_one(desk, paid(500, tip=Money(100, "USD")), refunded(600), paid(999, "p2"))
    assert (books(desk), shipped(desk)) == ((999, "part_refunded"), [])
