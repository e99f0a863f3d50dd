"""Which order a payment belongs to, and that finding one never skips the check."""

import unicodedata

import pytest

from tests.books.reading import books, open_reasons
from tests.support import traffic
from tests.support.desk import open_desk, paid, refunded

PUBLISHES_UNMATCHED = {"accounts": {traffic.ACCOUNT: {"unmatched": "publish"}}}
HAS_SUFFIXES = {"accounts": {traffic.ACCOUNT: {"reference_pattern": r"(\d+)-try\d+"}}}


async def published_unchecked(desk, amount_minor):
    await desk.tell(paid(amount_minor, reference=None))
    assert await desk.end_waits() == ["event:unchecked"]
    await desk.expect(10000)


async def test_a_reference_learned_late_never_settles_the_order_unchecked():
    async with open_desk(**PUBLISHES_UNMATCHED) as desk:
        await published_unchecked(desk, 100)
        await desk.tell(paid(100))
        assert await desk.tell(paid(10000, "p2")) == ["event:matched"]
        assert await open_reasons(desk) == ["amount_mismatch"]
        assert [each.net_change_minor for each in desk.events] == [100, 10000]


async def test_a_reference_learned_late_is_checked_and_tells_the_orders_status():
    async with open_desk(**PUBLISHES_UNMATCHED) as desk:
        await published_unchecked(desk, 10000)
        assert await desk.tell(paid(10000)) == ["correction:reference"]
        assert (desk.events[-1].check.result, desk.events[-1].ship) == ("matched", True)
        assert await desk.tell(paid(10000)) == ["duplicate"]
        assert (desk.events[-1].type, desk.events[-1].net_change_minor) == ("payment.authorized", 0)
        assert books(desk) == (10000, "paid")
        assert await desk.tell(paid(10000, "p2")) == ["overpaid"]


async def test_an_expected_id_leads_to_the_order_only_from_its_own_account(desk):
    await desk.expect(5000, provider_payment_id="1001", account=traffic.ACCOUNT)
    assert await desk.tell(paid(5000, "1001", reference=None), account="other") == ["waiting"]
    assert await desk.tell(paid(5000, "1001", reference=None)) == ["event:matched"]
    assert await desk.end_waits() == ["unknown_reference"]


async def test_an_attached_payment_is_checked_against_its_order(desk):
    await desk.expect(5000)
    await desk.tell(paid(4000, reference=None), paid(5000, "p2", reference=None))
    await desk.end_waits()
    letters = {each.provider_payment_id: each.id for each in desk.letters}
    assert await desk.attach(letters["p1"], "ord-1") == ["amount_mismatch"]
    assert await desk.attach(letters["p2"], "ord-1") == ["event:matched"]
    assert books(desk) == (5000, "paid")


@pytest.mark.parametrize(("saved", "told"), [("NFC", "NFD"), ("NFD", "NFC")])
async def test_the_event_has_the_orders_own_spelling_of_an_accent(desk, saved, told):
    own_spelling = unicodedata.normalize(saved, "Café-1")
    await desk.expect(5000, reference=own_spelling)
    payment = paid(5000, reference=unicodedata.normalize(told, "Café-1"))
    assert await desk.tell(payment) == ["event:matched"]
    assert desk.events[0].reference == own_spelling


async def test_only_a_typed_reference_is_tried_in_upper_case_without_spaces(desk):
    await desk.expect(5000, reference="INV42")
    assert await desk.tell(paid(5000, reference="inv 42")) == ["waiting"]
    typed = paid(5000, "p2", reference="inv 42", typed_reference=True)
    assert await desk.tell(typed) == ["event:matched"]
    assert desk.events[0].reference == "INV42"


async def test_a_pattern_takes_a_suffix_off_unless_the_order_has_it():
    async with open_desk(**HAS_SUFFIXES) as desk:
        for number, reference in enumerate(("1042", "7", "7-try1")):
            await desk.expect(5000 + number, reference=reference)
        await desk.tell(paid(5000, reference="1042-try2"), paid(5002, "p2", reference="7-try1"))
        assert [each.reference for each in desk.events] == ["1042", "7-try1"]
        await desk.tell(paid(5000, "p3", reference="99-try1"))
        assert await desk.end_waits() == ["unknown_reference"]
        await desk.approve(desk.letters[0].id)
        assert desk.events[-1].reference == "99"


async def test_a_late_reference_that_was_refused_closes_when_its_payment_is_refunded():
    async with open_desk(**PUBLISHES_UNMATCHED) as desk:
        await published_unchecked(desk, 100)
        assert await desk.tell(paid(100)) == ["amount_mismatch"]
        await desk.tell(refunded(100))
        assert await open_reasons(desk) == []
        assert [each.net_change_minor for each in desk.events] == [100, -100, 0]
        assert books(desk) == (0, "refunded")
