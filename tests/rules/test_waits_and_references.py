import pytest

from minorunit.contracts.expected import expected_from_fields
from minorunit.pipeline.stages import Batch
from tests.support import traffic
from tests.support.desk import movement, open_desk, paid, refunded


async def test_a_payment_goes_on_as_soon_as_its_expected_record_comes(desk):
    assert await desk.tell(paid(1000)) == ["waiting"]
    assert await desk.expect(1, reference="another") == []
    assert await desk.expect(1000) == ["event:matched"]
    assert await desk.end_waits() == []


async def test_a_wait_that_runs_out_is_a_dead_letter(desk):
    await desk.tell(paid(1000))
    assert await desk.end_waits() == ["unknown_reference"]
    assert "'ord-1'" in desk.letters[0].message


async def test_an_account_may_publish_what_stays_unmatched():
    async with open_desk(accounts={traffic.ACCOUNT: {"unmatched": "publish"}}) as desk:
        assert await desk.tell(paid(1000)) == ["waiting"]
        assert await desk.end_waits() == ["event:unchecked"]


async def test_the_newest_expected_record_wins_and_a_tombstone_withdraws_it(desk):
    await desk.expect(900)
    await desk.expect(1000)
    await desk.expect(None)
    assert await desk.tell(paid(1000)) == ["waiting"]
    assert await desk.expect(1000) == ["event:matched"]


@pytest.mark.parametrize(
    ("second_version", "winner_minor"),
    [
        pytest.param((0, 4, 900), 1000, id="read again after a rewind"),
        pytest.param((1, 9, 999), 1000, id="older, on another partition"),
        pytest.param((1, 0, 1001), 5, id="newer, on another partition"),
        pytest.param((0, 6, 900), 5, id="later, from a slow clock"),
        pytest.param((0, 0, 2000), 5, id="on a topic made anew"),
    ],
)
async def test_which_expected_record_is_the_newest(desk, second_version, winner_minor):
    for amount_minor, version in ((1000, (0, 5, 1000)), (5, second_version)):
        record = expected_from_fields(traffic.expected("ord-1", amount_minor))
        await desk.process(Batch(expected=[("ord-1", record, version)]))
    assert await desk.tell(paid(winner_minor)) == ["event:matched"]


@pytest.mark.parametrize("known_as", ["p1", "session-1"])
async def test_a_reference_is_found_through_the_expected_record(desk, known_as):
    assert await desk.tell(paid(1000, reference=None, related_ids=("session-1",))) == ["waiting"]
    assert await desk.expect(1000, provider_payment_id=known_as) == ["event:matched"]
    assert desk.events[0].reference == "ord-1"


@pytest.mark.parametrize("in_one_batch", [True, False])
async def test_a_reference_is_found_through_another_callback(desk, in_one_batch):
    await desk.expect(1000)
    told = paid(1000, reference=None), movement("payment.pending", "p1", 1000)
    for batch in [told] if in_one_batch else zip(told):
        await desk.tell(*batch)
    assert [(event.type, event.reference) for event in desk.events] == [
        ("payment.pending", "ord-1"),
        ("payment.succeeded", "ord-1"),
    ]


async def test_a_known_payment_id_beats_a_typed_reference(desk):
    await desk.expect(1000, reference="typed")
    await desk.expect(1000, provider_payment_id="p1")
    await desk.tell(paid(1000, reference="typed", weak_reference=True))
    assert desk.events[0].reference == "ord-1"


async def test_a_refunds_own_reference_gives_way_to_its_payments(desk):
    await desk.expect(1000)
    assert await desk.tell(refunded(300, reference="rf-9", weak_reference=True)) == ["waiting"]
    assert await desk.tell(paid(1000)) == ["event:matched", "event:matched"]
    assert [event.reference for event in desk.events] == ["ord-1", "ord-1"]


async def test_a_payment_published_without_a_reference_counts_once_its_order_is_known():
    async with open_desk(accounts={traffic.ACCOUNT: {"unmatched": "publish"}}) as desk:
        await desk.tell(paid(1000, reference=None))
        await desk.end_waits()
        await desk.expect(1000)
        assert await desk.tell(paid(1000), paid(1000, "p2")) == ["correction:reference", "overpaid"]
        told = [(e.type, e.net_change_minor, e.order_status) for e in desk.events]
        assert told == [("payment.succeeded", 1000, None), ("payment.authorized", 0, "paid")]


async def test_two_unknown_references_for_one_payment_do_not_wake_each_other_for_ever(desk):
    await desk.tell(paid(1000, reference="a"))
    await desk.tell(paid(1000, reference="b"))
    assert await desk.expect(1000, reference="b") == ["event:matched", "duplicate"]


async def test_two_waiting_callbacks_with_known_references_do_not_either(desk):
    for reference in "ab":
        await desk.expect(1000, reference=reference, kind="payout")
    assert await desk.tell(paid(1000, reference="a"), paid(1000, reference="b")) == ["waiting"] * 2


async def test_a_corrected_provider_payment_id_takes_effect(desk):
    await desk.expect(1000, provider_payment_id="p1")
    await desk.tell(movement("payment.pending", "p1", 1000, reference=None))
    await desk.expect(1000, provider_payment_id="p2")
    told = paid(1000, "p1", reference=None), paid(1000, "p2", reference=None)
    assert await desk.tell(*told) == ["event:matched", "waiting"]
    assert await desk.expect(1000, reference="ord-2", provider_payment_id="p1") == ["event:matched"]
    assert [(e.provider_payment_id, e.reference) for e in desk.events[1:]] == [
        ("p2", "ord-1"),
        ("p1", "ord-2"),
    ]
