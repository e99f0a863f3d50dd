import pytest

from minorunit import Money
from tests.support.desk import movement, open_desk, paid
from tests.support.traffic import ACCOUNT


async def test_a_matching_payment_is_published_with_its_check_and_totals(desk):
    await desk.expect(4999)
    assert await desk.tell(paid(4999)) == ["event:matched"]
    (event,) = desk.events
    assert event.amount == event.check.expected == Money(4999, "USD")
    assert (event.check.difference_minor, event.sequence, desk.totals) == (0, 1, (4999, 0))


async def test_an_event_id_never_changes(desk):
    await desk.expect(4999)
    await desk.tell(paid(4999))
    assert desk.events[0].id == "1e9ac9d4d6691474f17aaa45109c63fb"


@pytest.mark.parametrize(
    ("received", "reason", "words", "is_unit_error"),
    [
        (Money(4000, "XOF"), "amount_mismatch", "expected 5000 XOF: 1000 XOF too little", False),
        (Money(5001, "XOF"), "amount_mismatch", "expected 5000 XOF: 1 XOF too much", False),
        (Money(50, "XOF"), "amount_mismatch", "100 times too little, probably a unit error", True),
        (
            Money(500000, "XOF"),
            "amount_mismatch",
            "received 500000 XOF, expected 5000 XOF: 100 times too much, probably a unit error",
            True,
        ),
        (Money(5000, "XAF"), "currency_mismatch", "received 5000 XAF, expected 5000 XOF", False),
    ],
)
async def test_a_mismatch_names_both_amounts(desk, received, reason, words, is_unit_error):
    await desk.expect(5000, "XOF")
    assert await desk.tell(paid(received.minor, currency=received.currency)) == [reason]
    (letter,) = desk.letters
    assert words in letter.message
    assert (letter.expected, letter.received) == (Money(5000, "XOF"), received)
    assert letter.unit_error is is_unit_error


@pytest.mark.parametrize(
    ("amount_minor", "currency", "result"),
    [
        (998, "USD", "event:within_tolerance"),
        (1002, "USD", "event:within_tolerance"),
        (997, "USD", "amount_mismatch"),
        (1003, "USD", "amount_mismatch"),
        (999, "EUR", "amount_mismatch"),
    ],
)
async def test_tolerance_is_per_currency(amount_minor, currency, result):
    async with open_desk(matching={"tolerance_minor": {"usd": 2}}) as desk:
        await desk.expect(1000, currency)
        assert await desk.tell(paid(amount_minor, currency=currency)) == [result]


async def test_parts_are_partial_then_matched_then_overpaid(desk):
    await desk.expect(1000, allow_partial=True)
    parts = paid(400, "p1"), paid(700, "p2"), paid(600, "p3"), paid(1, "p4")
    assert await desk.tell(*parts) == ["event:partial", "overpaid", "event:matched", "overpaid"]
    assert [event.check.difference_minor for event in desk.events] == [-600, 0]
    assert desk.totals == (1000, 0)


async def test_tolerance_lets_nothing_onto_an_order_that_is_paid_in_full():
    async with open_desk(matching={"tolerance_minor": {"USD": 5}}) as desk:
        await desk.expect(1000, allow_partial=True)
        assert await desk.tell(paid(1000, "p1"), paid(3, "p2")) == ["event:matched", "overpaid"]


async def test_a_second_success_is_overpaid_from_any_account(desk):
    await desk.expect(1000)
    assert await desk.tell(paid(1000), paid(1000)) == ["event:matched", "duplicate"]
    assert await desk.tell(paid(1000, "p2")) == ["overpaid"]
    assert await desk.tell(paid(1000), account="other") == ["overpaid"]


async def test_the_same_payment_under_another_reference_is_a_duplicate(desk):
    await desk.expect(1000)
    await desk.expect(1000, reference="ord-2")
    told = paid(1000), paid(1000, reference="ord-2")
    assert await desk.tell(*told) == ["event:matched", "duplicate"]


async def test_a_published_payment_told_with_another_amount_is_not_passed_off_as_a_duplicate(desk):
    await desk.expect(1000)
    assert await desk.tell(paid(1000), paid(1500)) == ["event:matched", "conflicting_amount"]


async def test_an_authorization_is_checked_alone_even_after_its_capture(desk):
    await desk.expect(1000)
    told = paid(1000), movement("payment.authorized", "p1", 1000)
    assert await desk.tell(*told) == ["event:matched", "event:matched"]
    assert await desk.tell(movement("payment.authorized", "p2", 900)) == ["amount_mismatch"]
    assert desk.totals == (1000, 0)


@pytest.mark.parametrize(
    "type_",
    ["payment.pending", "payment.failed", "payment.canceled", "dispute.opened", "dispute.won"],
)
async def test_what_counts_no_money_goes_at_once_and_lowers_no_total(desk, type_):
    assert await desk.tell(movement(type_, "other", 7, reference=None)) == ["event:unchecked"]
    await desk.expect(1000)
    await desk.tell(paid(1000))
    assert await desk.tell(movement(type_, "p1", 1000, reference=None)) == ["event:unchecked"]
    assert (desk.events[-1].reference, desk.totals) == ("ord-1", (1000, 0))


async def test_a_reversal_lowers_the_total_and_frees_the_order(desk):
    await desk.expect(1000)
    failure = movement("payment.failed", "p1", None, reverses=True)
    results = await desk.tell(paid(1000), failure, failure, paid(1000))
    assert results == ["event:matched", "event:unchecked", "duplicate", "duplicate"]
    assert (desk.events[1].reversal, desk.events[1].amount) == (True, Money(1000, "USD"))
    assert desk.totals == (0, 0)
    assert await desk.tell(paid(1000, "p2")) == ["event:matched"]


async def test_a_success_that_comes_after_its_reversal_is_not_published(desk):
    await desk.expect(1000)
    failure = movement("payment.failed", "p1", 1000, reverses=True)
    assert await desk.tell(failure, paid(1000)) == ["event:unchecked", "ignored"]
    assert (desk.events[0].reversal, desk.totals) == (False, (0, 0))


async def test_a_reversal_is_not_hidden_by_an_earlier_plain_failure(desk):
    await desk.expect(1000)
    plain, final = (movement("payment.failed", "p1", 1000, reverses=each) for each in (False, True))
    await desk.tell(plain, paid(1000), final)
    assert len({event.id for event in desk.events}) == 3
    assert desk.totals == (0, 0)


async def test_a_refused_payment_does_not_make_the_good_one_a_duplicate(desk):
    await desk.expect(1000)
    assert await desk.tell(paid(10), paid(1000)) == ["amount_mismatch", "event:matched"]
    assert desk.events[0].dead_letter_id == desk.letters[0].id


async def test_a_payout_matches_an_expected_payout_or_goes_unchecked(desk):
    def payout(payout_id, amount_minor, reference):
        return movement("payout.succeeded", payout_id, amount_minor, reference=reference)

    await desk.expect(500, reference="out-1", kind="payout")
    results = await desk.tell(
        payout("t1", 499, "out-1"),
        payout("t2", 500, "out-1"),
        payout("t3", 500, "out-1"),
        payout("t4", 9, "out-2"),
    )
    assert results == ["amount_mismatch", "event:matched", "overpaid", "event:unchecked"]
    assert await desk.tell(paid(500, reference="out-1")) == ["waiting"]


async def test_a_payout_and_a_payment_may_have_the_same_id(desk):
    await desk.expect(1000)
    await desk.tell(paid(1000, "17"), movement("payout.succeeded", "17", 5, reference=None))
    assert [event.reference for event in desk.events] == ["ord-1", None]


async def test_a_total_never_outgrows_what_json_holds():
    async with open_desk(accounts={ACCOUNT: {"unmatched": "publish"}}) as desk:
        await desk.tell(paid(2**53 - 1, "p1"), paid(1, "p2"))
        assert await desk.end_waits() == ["event:unchecked", "invalid_amount"]
