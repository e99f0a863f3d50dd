"""What operators do, against both databases and with no worker."""

import asyncio
import json
from dataclasses import replace

import pytest

from minorunit.money import Money
from minorunit.ops.dlq import replay, verdicts, views
from minorunit.ops.dlq.dry_run import dry_run
from minorunit.ops.dlq.errors import NotAllowed, NotFound
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import select_open
from minorunit.store import dead_letters
from minorunit.store.dead_letters import Filter
from tests.support import traffic
from tests.support.desk import desk_config

AT = 1_767_225_600
TABLES = (
    "payment_facts",
    "order_books",
    "events",
    "waiting",
    "dead_letters",
    "audit",
    "tallies",
)


async def mismatch(desk, reference, currency="USD", at=AT, **more):
    await desk.expect(5000, currency, reference)
    told = await desk.tell(traffic.payment(reference, 4000, currency, at=at, **more))
    assert told == ["amount_mismatch"]
    return desk.letters[-1].id


async def forgery(desk, reference="forged"):
    told = await desk.tell(traffic.payment(reference, 1, secret="wrong", at=AT))
    assert told == ["invalid_signature"]
    return desk.letters[-1].id


async def ids_of(store, **fields):
    return {each.id for each in await dead_letters.newest(store, Filter(**fields), 100)}


async def contents(store):
    return [sorted(map(repr, await store.query(f"SELECT * FROM {name}"))) for name in TABLES]


async def test_each_filter_narrows(stored_desk):
    desk, store = stored_desk, stored_desk.store
    dollars = await mismatch(desk, "a' OR '1'='1")
    francs = await mismatch(desk, "b", "XOF", AT + 60, account="other")
    forged = await forgery(desk)
    await dead_letters.discard(store, [forged], "ada", "why", 1)

    assert await ids_of(store, reasons=("invalid_signature",)) == {forged}
    assert await ids_of(store, states=("open",)) == {dollars, francs}
    assert await ids_of(store, references=("a' OR '1'='1",)) == {dollars}
    assert await ids_of(store, currencies=("XOF", "EUR")) == {francs}
    assert await ids_of(store, accounts=("other",), providers=("stripe",)) == {francs}
    assert await ids_of(store, providers=("adyen",)) == set()
    assert await ids_of(store, since_ms=(AT + 60) * 1000) == {francs}
    assert await ids_of(store, until_ms=(AT + 60) * 1000, ids=(dollars, francs)) == {dollars}
    assert await ids_of(store, failed_by_ms=0) == set()


async def test_paging_loses_and_repeats_nothing_among_equal_times(stored_desk, monkeypatch):
    monkeypatch.setattr(dead_letters, "_STEP_ROWS", 2)
    made = [await forgery(stored_desk, f"r{number}") for number in range(5)]
    selection = await select_open(stored_desk.store, Filter(), for_replay=True)
    assert [each for ids in selection.steps(3) for each in ids] == sorted(made)

    seen, before = [], None
    while page := await dead_letters.newest(stored_desk.store, Filter(), 2, before):
        seen += [each.id for each in page]
        before = (page[-1].received_at_ms, page[-1].id)
    assert seen == sorted(made, reverse=True)


async def test_a_refund_comes_after_its_payment_even_if_it_arrived_first(stored_desk):
    payment = await mismatch(stored_desk, "a", at=AT + 60)
    told = await stored_desk.tell(traffic.refund("pi_a", "re_1", 100, at=AT))
    assert told == ["payment_dead_lettered"]
    selection = await select_open(stored_desk.store, Filter(), for_replay=True)
    assert list(selection.steps(10)) == [[payment], [stored_desk.letters[-1].id]]


async def test_of_two_who_mark_at_once_only_one_does(stored_desk):
    store, ids = stored_desk.store, [await forgery(stored_desk, name) for name in "abc"]
    both = await asyncio.gather(
        *(dead_letters.mark_for_replay(store, ids, who, 1) for who in ("ada", "bo"))
    )
    assert sorted(both[0] + both[1]) == sorted(ids)
    assert [e.action for e in await dead_letters.history(store, ids, 99)].count("replay") == 3
    assert await dead_letters.discard(store, ids, "ada", "too late", 2) == []


async def test_with_no_worker_a_replay_says_so_and_takes_only_what_was_counted(
    stored_desk, monkeypatch
):
    monkeypatch.setattr(replay, "UNCLAIMED_SECONDS", 0.0)
    store, counted = stored_desk.store, await forgery(stored_desk)
    selection = await select_open(store, Filter(), for_replay=True)
    later = await forgery(stored_desk, "later")
    await replay.replay(store, selection, "ada", 1000, report := Report())
    assert +report.fates == {"queued": 1}
    assert "No worker is picking up" in report.warnings[0]
    assert await ids_of(store, states=("replaying",)) == {counted}
    assert await ids_of(store, states=("open",)) == {later}


async def test_an_approval_is_bound_to_the_reason_the_state_and_the_amount(stored_desk):
    store, short = stored_desk.store, await mismatch(stored_desk, "a")
    forged, amount = await forgery(stored_desk), Money(4000, "USD")
    with pytest.raises(NotAllowed, match="invalid_signature, which cannot be approved"):
        await verdicts.approve(store, forged, "ada", "why")
    with pytest.raises(NotAllowed, match=r"is for 40\.00 USD, not 50\.00 USD"):
        await verdicts.approve(store, short, "ada", "why", Money(5000, "USD"))
    with pytest.raises(NotFound):
        await verdicts.approve(store, "dl_none", "ada", "why")

    # The statement itself refuses too, whatever its caller has read.
    await store.change(
        "UPDATE dead_letters SET received_minor = 4000, currency = 'USD' WHERE id = $1", forged
    )
    assert not await dead_letters.approve(store, forged, amount, "ada", "why", 0)
    assert not await dead_letters.approve(store, short, Money(4000, "EUR"), "ada", "why", 0)
    assert await dead_letters.approve(store, short, amount, "ada", "why", 0)
    assert not await dead_letters.approve(store, short, amount, "bo", "again", 0)
    assert json.loads((await views.detail(store, short)).letter.approval) == {
        "by": "ada",
        "note": "why",
        "at": "1970-01-01T00:00:00Z",
        "minor": 4000,
        "currency": "USD",
    }


async def test_a_dry_run_carries_state_between_steps_and_changes_nothing(
    stored_desk, absent_broker
):
    desk, store = stored_desk, stored_desk.store
    await mismatch(desk, "corrected")
    await desk.tell(traffic.refund("pi_corrected", "re_1", 3000, at=AT + 1))
    await desk.tell(traffic.refund("pi_corrected", "re_2", 3000, at=AT + 2))
    await mismatch(desk, "still-wrong")
    await desk.expect(4000, reference="corrected")
    await forgery(desk, "no-order-yet")
    before = await contents(store)

    config = desk_config(
        kafka={"bootstrap_servers": absent_broker},
        accounts={traffic.ACCOUNT: {"secrets": ["wrong"]}},
    )
    selection = await select_open(store, Filter(), for_replay=True)
    await dry_run(config, store, selection, report := Report())
    assert +report.fates == {"published": 2, "failed": 2, "waiting": 1}
    assert report.failed_by_reason == {"amount_mismatch": 1, "refund_exceeds_payment": 1}
    assert "Kafka did not answer" in report.warnings[0]
    assert await contents(store) == before


async def test_amounts_read_in_each_currency_s_own_digits(desk):
    letter = (await views.detail(desk.store, await mismatch(desk, "a", "XOF"))).letter
    assert views.as_read(views.expected(letter)) == "5,000 XOF"
    assert views.difference(letter) == "1,000 XOF short"
    assert views.difference(replace(letter, currency="KWD", expected_currency="KWD")) == (
        "1.000 KWD short"
    )
    assert views.difference(replace(letter, currency="USD")) == ""
