"""What a release left wrong is found by `audit`, and mended when an operator says so."""

from collections import defaultdict

import jsonschema
import pytest

from tests.formats.written import OF_0_1_0, OF_0_2_0, WITH_TRUTH, upgraded


@pytest.fixture(params=WITH_TRUTH)
async def books(request, store_url):
    written = WITH_TRUTH[request.param]
    async with upgraded(written, await written.loaded_config(store_url)) as books:
        yield books


def due_to_ship(orders):
    return sorted(name for name, e in orders.items() if e.status == "paid" and not e.was_paid)


async def test_audit_lists_just_the_wrong_orders_and_changes_nothing(books):
    mendable = books.written.mendable()
    # 0.1.0 told no status, so a new one need not be listed unless the order is yet to ship.
    must = {name for name, e in mendable.items() if not (e.predates_status and e.was_paid)}
    # A lost dispute that found no payment has no reference.
    may = {*books.written.orders(is_wrong=True), None}
    listed = await books.listed()
    assert (must - listed, listed - may) == (set(), set())
    assert (await books.desk.tell(), await books.listed()) == ([], listed)


async def test_the_fix_mends_them_and_ships_just_those_that_were_never_paid(books):
    mendable = books.written.mendable()
    await books.desk.mend()
    assert books.told(mendable) == books.truth(mendable)
    assert books.shipped() == due_to_ship(mendable) != []
    right = books.written.orders(is_wrong=False)
    assert [each for each in books.desk.events if each.reference in right] == []
    assert await books.desk.audit() == []
    count = len(books.desk.events)
    await books.desk.mend()
    assert len(books.desk.events) == count


async def test_what_the_store_never_knew_is_mended_by_a_callback(books):
    wrong = books.written.orders(is_wrong=True)
    await books.desk.mend()
    await books.send_what_the_store_lacks()
    assert books.told(wrong) == books.truth(wrong)
    assert books.shipped() == due_to_ship(wrong)
    assert await books.desk.audit() == []


async def test_a_mended_store_takes_every_old_callback_for_a_repeat(books):
    await books.desk.mend()
    await books.send_what_the_store_lacks()
    count = len(books.desk.events)
    await books.one_by_one(*books.written.values("raw"))
    assert books.desk.events[count:] == []
    assert await books.desk.audit() == []


async def test_until_the_fix_a_redelivery_brings_the_correction(books):
    mendable = books.written.mendable()
    await books.one_by_one(*(books.written.callback_of(books.last_old_event(e)) for e in mendable))
    assert books.told(mendable) == books.truth(mendable)
    assert books.shipped() == due_to_ship(mendable)
    assert not await books.listed() & mendable.keys()


async def test_until_the_fix_a_new_callback_brings_the_correction(books):
    mendable = books.written.mendable()
    # A recurring order's status is that of the payment, which is the new attempt.
    mendable.pop("returned-before-invoice", None)
    for reference in mendable:
        await books.attempt(reference)
    assert books.told(mendable) == books.truth(mendable)
    assert books.shipped() == due_to_ship(mendable)
    assert not await books.listed() & mendable.keys()


async def test_corrections_go_on_from_the_old_sequences_under_new_ids(books):
    await books.desk.mend()
    await books.send_what_the_store_lacks()
    events, sequences = books.old_events + books.new_events(), defaultdict(list)
    assert len({each["id"] for each in events}) == len(events)
    for event in events:
        sequences[event["reference"]].append(event["sequence"])
    mended = {each.reference: each for each in books.desk.events if each.reference}
    truth = books.written.orders()
    for reference, last in mended.items():
        assert sequences[reference] == list(range(1, last.sequence + 1)), reference
        assert last.totals.net_minor == truth[reference].net_minor, reference
    assert mended


async def test_a_correction_has_the_same_id_on_every_copy_of_a_store(store_url, tmp_path):
    ids = []
    for url in (store_url, f"sqlite:///{tmp_path}/copy.db"):
        async with upgraded(OF_0_2_0, await OF_0_2_0.loaded_config(url)) as books:
            await books.desk.mend()
            ids.append({each.id: each.reference for each in books.desk.events})
    assert ids[0] == ids[1] != {}


@pytest.mark.parametrize("release", [OF_0_1_0, OF_0_2_0], ids=["0.1.0", "0.2.0"])
async def test_a_released_class_and_schema_read_every_form_of_correction(store_url, release):
    async with upgraded(OF_0_2_0, await OF_0_2_0.loaded_config(store_url)) as books:
        await books.desk.mend()
        await books.send_what_the_store_lacks()
        await books.desk.expect(6000, reference="paid")
    event_class = release.event_class()
    validator = jsonschema.Draft202012Validator(release.event_schema())
    for event in books.desk.events:
        validator.validate(event.model_dump(mode="json"))
        read = event_class.model_validate_json(event.model_dump_json())
        for name in ("id", "type", "amount", "reversal", "sequence"):
            assert getattr(read, name) == getattr(event, name)
    corrections = [each for each in books.desk.events if each.correction]
    forms = {(each.status, each.reversal) for each in corrections if each.kind == "payment"}
    assert forms == {("canceled", True), ("succeeded", False), ("authorized", False)}
    assert {each.net_change_minor for each in corrections if each.status == "authorized"} == {0}
    assert {"price", "no_charge"} <= {each.correction for each in corrections}
