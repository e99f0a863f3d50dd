import pytest

from minorunit import Money
from tests.support.desk import movement, paid, refund_failed, refunded, refunded_up_to


@pytest.fixture(autouse=True)
async def order_of_ten_dollars(desk):
    await desk.expect(1000)


async def test_refunds_stay_within_what_was_captured(desk):
    told = paid(1000), refunded(600, "r1"), refunded(401, "r2"), refunded(400, "r3")
    assert (await desk.tell(*told))[1:] == [
        "event:matched",
        "refund_exceeds_payment",
        "event:matched",
    ]
    assert desk.letters[0].expected == Money(400, "USD")
    assert desk.totals == (1000, 1000)


async def test_a_refund_in_another_currency_is_refused(desk):
    assert (await desk.tell(paid(1000), refunded(5, currency="EUR")))[1] == "currency_mismatch"


@pytest.mark.parametrize("fields", [{"reference": None}, {"payment_id": None}])
async def test_a_refund_follows_its_payment(desk, fields):
    assert await desk.tell(refunded(300, **fields)) == ["waiting"]
    await desk.tell(paid(1000))
    assert [(event.kind, event.sequence) for event in desk.events] == [
        ("payment", 1),
        ("refund", 2),
    ]
    assert desk.totals == (1000, 300)


@pytest.mark.parametrize(
    ("refund", "result"),
    [
        (refunded(1000), "event:matched"),
        (refunded(1001), "refund_exceeds_payment"),
        (refunded(10, currency="EUR"), "currency_mismatch"),
        (refunded(10, reference=None), "unknown_reference"),
    ],
)
async def test_a_refund_whose_payment_never_comes_is_held_to_the_expected_amount(
    desk, refund, result
):
    await desk.tell(refund)
    assert await desk.end_waits() == [result]


@pytest.mark.parametrize("fields", [{}, {"payment_id": None}])
@pytest.mark.parametrize("refund_is_first", [True, False])
async def test_a_refund_stays_behind_its_dead_lettered_payment(desk, fields, refund_is_first):
    told = [paid(900), refunded(100, **fields)]
    for each in reversed(told) if refund_is_first else told:
        await desk.tell(each)
    payment, refund = desk.letters
    assert (refund.reason, refund.blocked_by) == ("payment_dead_lettered", payment.id)
    assert not desk.events


async def test_the_refund_of_a_second_payment_is_not_taken_from_the_first(desk):
    results = await desk.tell(paid(1000), paid(1000, "p2"), refunded(1000, payment_id="p2"))
    assert results == ["event:matched", "overpaid", "payment_dead_lettered"]
    assert desk.totals == (1000, 0)


async def test_a_refund_is_limited_by_its_own_part_of_the_order(desk):
    await desk.expect(1000, allow_partial=True)
    results = await desk.tell(paid(400, "p1"), paid(600, "p2"), refunded(500, payment_id="p1"))
    assert results[2] == "refund_exceeds_payment"


async def test_a_reversed_payment_cannot_be_refunded(desk):
    await desk.tell(paid(1000), movement("payment.failed", "p1", 1000, reverses=True))
    assert await desk.tell(refunded(100)) == ["refund_exceeds_payment"]


async def test_a_refund_that_fails_after_it_succeeded_is_taken_back(desk):
    await desk.tell(paid(1000), refunded(1000), refund_failed(1000))
    assert (desk.events[-1].reversal, desk.totals) == (True, (1000, 0))
    assert await desk.tell(refunded(1000, "r2")) == ["event:matched"]


async def test_running_totals_and_single_refunds_are_one_story(desk):
    await desk.tell(paid(1000), refunded_up_to(0, 200), refunded(500, "r2"))
    assert await desk.tell(refunded(200, "r1"), refunded_up_to(200, 700)) == ["duplicate"] * 2
    assert [event.amount.minor for event in desk.events] == [1000, 200, 500]


async def test_a_running_total_without_its_rise_publishes_the_difference(desk):
    await desk.tell(paid(1000), refunded(200), refunded_up_to(None, 700), refunded_up_to(None, 200))
    assert [event.amount.minor for event in desk.events] == [1000, 200, 500]


async def test_a_refund_with_no_currency_takes_its_payments(desk):
    await desk.expect(5000, "ISK")
    assert await desk.tell(refunded(None, bare_amount="100000")) == ["waiting"]
    await desk.tell(paid(5000, currency="ISK"))
    assert desk.events[1].amount == Money(1000, "ISK")
    assert await desk.tell(refunded(None, "r2", bare_amount="150")) == ["invalid_amount"]


async def test_a_currency_is_never_guessed(desk):
    await desk.tell(refunded(None, bare_amount="100"))
    assert await desk.end_waits() == ["unknown_currency"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("later", [refunded_up_to(300, 800), refunded(500, "r2")])
async def test_a_refund_that_cannot_be_inside_a_running_total_comes_on_top(desk, later, order):
    await desk.tell(paid(1000), *[refunded_up_to(None, 300), later][::order], refunded(300, "r1"))
    assert sorted(event.amount.minor for event in desk.events) == [300, 500, 1000]


async def test_part_of_a_refund_is_never_published_under_that_refunds_id(desk):
    await desk.tell(paid(1000), refunded_up_to(None, 400), refunded(300, "r2"), refunded(200, "r3"))
    last = desk.events[-1]
    assert (last.amount.minor, last.provider_movement_id) == (100, "r3#total:-500")


async def test_a_failed_refund_with_no_currency_goes_at_once(desk):
    assert await desk.tell(refund_failed(None, bare_amount="100")) == ["event:unchecked"]
    assert desk.events[0].amount is None


async def test_a_refund_whose_wait_ends_first_stays_behind_a_payment_that_still_waits(desk):
    await desk.expect(None)
    await desk.tell(refunded(900), paid(500))
    await desk.store.change("UPDATE waiting SET expired = 1, due_at_ms = 0 WHERE cause = 'payment'")
    assert await desk.tell() == ["waiting"]
    assert await desk.expect(500) == ["event:matched", "refund_exceeds_payment"]
