"""One dead letter per failing callback, and what a ticket on the retry topic can and cannot do."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from minorunit.clock import now_ms
from minorunit.pipeline.stages import Batch
from minorunit.pipeline.tickets import batch_from_tickets, replay_request, replay_ticket
from minorunit.store import due
from tests.support import traffic
from tests.support.desk import NOW_MS, Desk, desk_config, paid


@pytest.fixture
def desk(stored_desk):
    return stored_desk


async def row(desk, index=0):
    ((letter, _),) = await desk.store.letters_with_records([desk.letters[index].id])
    return letter


async def tickets_batch(desk, *values):
    place = {"topic": "retry", "partition": 0, "offset": 0, "timestamp": 0, "headers": []}
    records = [SimpleNamespace(value=value, **place) for value in values]
    return await batch_from_tickets(records, desk.pipeline.intake, desk.store, now_ms())


async def claimed(desk):
    return [each.value for each in await due.claim_replays(desk.store, now_ms(), now_ms())]


async def mark(desk, approved_minor=None):
    approval = {"by": "ops", "note": "agreed", "at": "2026-01-01T00:00:00Z", "currency": "USD"}
    await desk.store.change(
        "UPDATE dead_letters SET state = 'replaying', due_at_ms = 1, approval = $1 "
        "WHERE state = 'open'",
        approved_minor and json.dumps({**approval, "minor": approved_minor}),
    )


async def replay(desk, approved_minor=None):
    await mark(desk, approved_minor)
    return await desk.process(await tickets_batch(desk, *await claimed(desk)))


def with_secret(desk, secret):
    later = Desk(desk.store, desk_config(accounts={traffic.ACCOUNT: {"secrets": [secret]}}))
    later.letters, later.events = desk.letters, desk.events
    return later


@pytest.mark.parametrize("secret", [traffic.SECRET, "wrong"])
async def test_the_providers_retries_raise_the_count_on_one_dead_letter(desk, secret):
    await desk.expect(1000)
    await desk.tell(*(traffic.payment("ord-1", 900, secret=secret, at=at) for at in (1e9, 1.1e9)))
    await desk.tell(traffic.payment("ord-1", 900, secret=secret))
    assert [(each.id, each.attempts) for each in desk.letters] == [
        (desk.letters[0].id, attempts) for attempts in (1, 2, 3)
    ]
    assert (await row(desk)).attempts == 3


async def test_reading_the_same_record_again_is_no_new_attempt(desk):
    job = desk.arrival(traffic.payment("ord-1", 900, secret="wrong"))
    for _ in range(2):
        await desk.process(Batch([job]))
    assert (await row(desk)).attempts == 1


async def test_a_forgery_neither_hides_nor_replaces_the_real_callback(desk):
    await desk.expect(1000)
    real, forged = (traffic.payment("ord-1", 1000, secret=each) for each in ("new", "guessed"))
    assert await desk.tell(real, forged) == ["invalid_signature"] * 2
    assert await replay(with_secret(desk, "new")) == ["event:matched"]


async def test_a_replay_that_fails_otherwise_stays_one_dead_letter_and_stays_verified(desk):
    await desk.expect(900)
    await desk.tell(traffic.payment("ord-1", 1000, secret="new"))
    assert await replay(with_secret(desk, "new")) == ["amount_mismatch"]
    letter = await row(desk)
    assert (letter.state, letter.reason, letter.attempts) == ("open", "amount_mismatch", 2)

    await desk.expect(1000)
    assert await replay(with_secret(desk, "rotated since")) == ["event:matched"]
    assert (await row(desk)).state == "resolved"
    assert desk.events[0].source == desk.letters[0].source


async def test_a_ticket_that_is_sent_twice_is_used_once(desk):
    await desk.expect(900)
    await desk.tell(traffic.payment("ord-1", 1000))
    await mark(desk)
    tickets = await claimed(desk)
    on_two_workers = [await tickets_batch(desk, *tickets, *tickets) for _ in range(2)]
    assert [await desk.process(each) for each in on_two_workers] == [["amount_mismatch"], []]


async def test_a_providers_retry_that_passes_resolves_the_dead_letter(desk):
    await desk.expect(900)
    await desk.tell(traffic.payment("ord-1", 1000))
    await desk.expect(1000)
    await desk.tell(traffic.payment("ord-1", 1000))
    assert (await row(desk)).state == "resolved"
    assert await desk.tell(traffic.refund("pi_ord-1", "re_1", 5)) == ["event:matched"]


async def test_a_replay_waits_only_if_it_never_did(desk):
    await desk.tell(traffic.payment("ord-1", 1000, secret="new"))
    desk = with_secret(desk, "new")
    assert await replay(desk) == ["waiting"]
    assert await desk.end_waits() == ["unknown_reference"]
    assert await replay(desk) == ["unknown_reference"]
    assert {each.id for each in desk.letters} == {desk.letters[0].id}


async def test_an_approval_is_for_the_amount_that_was_seen(desk):
    await desk.expect(900)
    await desk.tell(traffic.payment("ord-1", 1000))
    assert await replay(desk, approved_minor=999) == ["amount_mismatch"]
    assert await replay(desk, approved_minor=1000) == ["event:approved"]
    (event,) = desk.events
    assert (event.approval.by, event.approval.note, event.check.difference_minor) == (
        "ops",
        "agreed",
        100,
    )


async def test_no_approval_lets_a_forgery_by(desk):
    await desk.tell(traffic.payment("ord-1", 1000, secret="wrong"))
    assert await replay(desk, approved_minor=1000) == ["invalid_signature"]


async def test_the_retry_topic_grants_nothing(desk):
    await desk.expect(1000)
    await desk.tell(traffic.payment("ord-1", 1000, secret="wrong"))
    record = json.loads(desk.letters[0].model_dump_json())
    assert await desk.process(await tickets_batch(desk, replay_ticket(record["id"]))) == []
    claiming_much = json.loads(replay_request(record | {"id": "dl_unknown"}, "ops")) | {
        "verified": True
    }
    batch = await tickets_batch(desk, json.dumps(claiming_much).encode(), b"garbage", b"7")
    assert sorted(await desk.process(batch)) == ["invalid_signature", "malformed", "malformed"]


@pytest.mark.parametrize(("state", "published"), [("open", 1), ("discarded", 0)])
async def test_a_request_from_the_topic_replays_only_what_is_open(desk, state, published):
    await desk.expect(900)
    await desk.tell(traffic.payment("ord-1", 1000))
    await desk.expect(1000)
    await desk.store.change("UPDATE dead_letters SET state = $1", state)
    request = replay_request(json.loads(desk.letters[0].model_dump_json()), "ops")
    await desk.process(await tickets_batch(desk, request))
    await desk.process(await tickets_batch(desk, *await claimed(desk)))
    assert len(desk.events) == published


@pytest.mark.parametrize("retried_meanwhile", [False, True])
async def test_an_approved_underpayment_is_not_let_onto_an_order_that_was_paid_since(
    desk, retried_meanwhile
):
    await desk.expect(5000)
    await desk.tell(traffic.payment("ord-1", 4900), traffic.payment("ord-1", 5000, intent="pi_2"))
    await mark(desk, approved_minor=4900)
    tickets = await claimed(desk)
    if retried_meanwhile:
        await desk.tell(traffic.payment("ord-1", 4900))
    assert await desk.process(await tickets_batch(desk, *tickets)) == ["overpaid"]
    assert await replay(desk, approved_minor=4900) == ["event:approved"]
    assert desk.events[-1].check.difference_minor == 4900


async def test_a_retry_leaves_a_dead_letter_on_the_day_of_its_first_receipt(desk):
    await desk.expect(1200)
    await desk.tell(paid(1100))
    retry = desk.arrival(paid(1100))
    retry.callback = replace(retry.callback, received_at_ms=NOW_MS + 30 * 3_600_000)
    assert await desk.process(Batch([retry])) == ["amount_mismatch"]
    (letter,) = await desk.open_letters()
    assert letter.received_at_ms == NOW_MS
