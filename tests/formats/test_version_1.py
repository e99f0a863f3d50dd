"""What version 1 stored opens whole in every release. Never edit or regenerate the files in v1/."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import asyncpg
import pytest

from minorunit import Event, Money
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.envelope import from_envelope
from minorunit.kafka.cluster import Committed
from minorunit.kafka.stamp import stamp_of
from minorunit.pipeline.stages import Batch
from minorunit.pipeline.tickets import replay_arrivals
from minorunit.store import reports
from minorunit.store.outbox import Ownership
from minorunit.store.store import open_store
from tests.support import traffic
from tests.support.desk import Desk, desk_config

V1 = Path(__file__).parent / "v1"


def lines(name):
    return (V1 / name).read_text().splitlines()


def as_far_as(written, read):
    """Later fields are left out, at any depth."""
    if not isinstance(written, dict):
        return read
    return {field: as_far_as(written[field], read[field]) for field in written}


@pytest.mark.parametrize(
    ("model", "name"), [(Event, "events.jsonl"), (DeadLetter, "dead-letters.jsonl")]
)
def test_every_field_of_a_record_is_still_read(model, name):
    for line in lines(name):
        written, read = json.loads(line), model.model_validate_json(line).model_dump(mode="json")
        assert as_far_as(written, read) == written


def test_a_dead_letters_callback_and_an_offsets_stamp_are_still_read():
    (letter,) = map(json.loads, lines("dead-letters.jsonl"))
    assert from_envelope(letter["callback"], 0).body == letter["callback"]["body"].encode()
    assert stamp_of(Committed(5, "minorunit:1:abc:7:1767225600000")) == ("abc", 7, 1767225600000)


@pytest.fixture
async def old_desk(store_url):
    config = desk_config(store={"url": store_url})
    if path := config.settings.store.sqlite_path:
        with closing(sqlite3.connect(path)) as database:
            database.executescript((V1 / "sqlite.sql").read_text())
    else:
        connection = await asyncpg.connect(store_url)
        await connection.execute((V1 / "postgresql.sql").read_text())
        await connection.close()
    async with open_store(config.settings.store, create=True) as store:
        yield Desk(store, config)


async def test_payments_totals_and_orders_carry_on(old_desk):
    desk = old_desk
    repeats = traffic.payment("paid", 1000), traffic.refund("pi_paid", "re_1", 300)
    assert await desk.tell(*repeats) == ["duplicate"] * 2
    assert await desk.tell(traffic.refund("pi_paid", "re_2", 700)) == ["event:matched"]
    assert (desk.events[0].sequence, desk.totals) == (3, (1000, 1000))
    assert await desk.tell(traffic.payment("quoted", 5215, "eur", "pi_2")) == ["event:matched"]


async def test_a_waiting_callback_and_a_dead_letter_go_on(old_desk):
    desk = old_desk
    assert await desk.expect(1000, reference="early") == ["event:matched"]
    await desk.expect(900, reference="short")
    await desk.store.change("UPDATE dead_letters SET state = 'replaying', sent = 1")
    (written,) = map(json.loads, lines("dead-letters.jsonl"))
    ((letter, record),) = await desk.store.letters_with_records([written["id"]])
    arrivals = await replay_arrivals([(letter, record)], desk.pipeline.intake, desk.store)
    assert await desk.process(Batch(arrivals)) == ["event:matched"]
    assert desk.events[-1].id == written["event_id"]


async def test_the_outbox_and_the_event_log_are_still_read(old_desk):
    _, outbox = await Ownership.take(old_desk.store, "raw/0")
    (record,) = outbox.records
    assert (record.key, Event.model_validate_json(record.value).amount) == (
        "unsent",
        Money(1000, "USD"),
    )
    async with old_desk.store.database.reading() as connection:
        logged = [
            e.id async for some in reports.events_received(connection, 0, 2**62) for e in some
        ]
    assert logged == [*(json.loads(line)["id"] for line in lines("events.jsonl")), record.id]
