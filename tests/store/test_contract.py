"""What both stores must do."""

import asyncio

import pytest
from msgspec.structs import replace

from minorunit.config.settings import StoreSettings
from minorunit.pipeline.changes import Outgoing
from minorunit.rules.stored import Order
from minorunit.store import due, schema, tables
from minorunit.store.database import StoreError
from minorunit.store.outbox import Outbox, Ownership, OwnershipLost
from minorunit.store.store import database_for, open_store
from tests.support import traffic
from tests.support.desk import Desk, desk_config, paid, refunded

RECORD = Outgoing("events", 'réf"1', b'{"a":"\\n"}', "id", "payment.succeeded", "acct", "t", None)


@pytest.fixture
def settings(store_url):
    return StoreSettings(url=store_url)


async def test_workers_that_start_together_make_one_store(settings):
    async def start():
        async with open_store(settings, create=True) as store:
            return store.id

    assert len(set(await asyncio.gather(*(start() for _ in range(6))))) == 1


async def test_a_new_migration_runs_once_and_keeps_the_contents(stored_desk, settings, monkeypatch):
    await stored_desk.expect(1000)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE later (a TEXT)"])
    with pytest.raises(StoreError, match="store migrate"):
        async with open_store(settings):
            pass
    databases = [database_for(settings) for _ in range(3)]
    results = await asyncio.gather(*map(schema.migrate, databases))
    await asyncio.gather(*(each.close() for each in databases))
    newest = len(schema.MIGRATIONS)
    assert sorted(results) == [(newest - 1, newest), (newest, newest), (newest, newest)]
    assert await stored_desk.tell(paid(1000)) == ["event:matched"]


@pytest.mark.parametrize("create", [True, False])
async def test_a_store_from_a_newer_release_is_refused(stored_desk, settings, create):
    await stored_desk.store.change("UPDATE store_info SET version = 99")
    with pytest.raises(StoreError, match="version 99, from a newer release"):
        async with open_store(settings, create=create):
            pass


async def test_someone_elses_tables_are_left_alone(settings):
    database = database_for(settings)
    async with database.writing() as connection:
        await connection.fetch("CREATE TABLE orders (id BIGINT)")
    with pytest.raises(StoreError, match="already has a table named orders"):
        await schema.migrate(database)
    await database.close()


async def test_an_outbox_is_handed_on_verbatim_until_it_is_cleared(stored_desk):
    store, outbox = stored_desk.store, Outbox(1, 0, 10, 5, [RECORD, replace(RECORD, id="2")])
    first, _ = await Ownership.take(store, "raw/0")
    await store.transact(lambda connection: first.write(connection, outbox))
    second, found = await Ownership.take(store, "raw/0")
    assert found == outbox
    await second.clear(outbox)
    assert (await Ownership.take(store, "raw/0"))[1] is None


async def test_a_former_owner_can_write_nothing(stored_desk):
    store = stored_desk.store
    former, _ = await Ownership.take(store, "raw/0")
    await Ownership.take(store, "raw/0")

    async def decide(connection):
        await connection.save_documents(tables.ORDERS, {"ord-1": Order()}, 0)
        await former.write(connection, Outbox(1, 0, 1, 0, []))

    with pytest.raises(OwnershipLost):
        await store.transact(decide)
    assert await store.peek_orders(["ord-1"]) == {}


async def test_a_failed_commit_leaves_nothing_to_the_transactions_queued_behind(stored_desk):
    store = stored_desk.store

    async def write(number):
        async with store.database.writing() as connection:
            await connection.save_documents(tables.ORDERS, {str(number): Order()}, 0)
            await connection.require("SELECT 1 WHERE $1 % 2 = 0", number, otherwise=KeyError())

    results = await asyncio.gather(*map(write, range(6)), return_exceptions=True)
    assert [isinstance(each, KeyError) for each in results] == [False, True] * 3
    assert (await store.peek_orders(list("012345"))).keys() == {"0", "2", "4"}


@pytest.mark.parametrize(
    "reference", ["'; DROP TABLE orders; --", 'a"b\\c', "007", "é💶", "x" * 255, "NULL"]
)
async def test_a_reference_stays_text(stored_desk, reference):
    assert await stored_desk.tell(paid(5, reference=reference)) == ["waiting"]
    assert await stored_desk.expect(5, reference=reference) == ["event:matched"]
    assert stored_desk.events[0].reference == reference


async def test_workers_that_race_for_the_same_orders_count_each_payment_once(settings):
    """Each has its own connections. Every order is paid twice, refunded, and told to them all."""
    references = [f"ord-{number}" for number in range(40)]

    async def work(number):
        async with open_store(settings, create=True) as store:
            desk = Desk(store, desk_config())
            for start in range(0, 40, 8):
                some = references[start : start + 8][:: 1 if number % 2 else -1]
                told = [paid(9, f"{each}-{number % 2}", reference=each) for each in some]
                told += [refunded(2, f"r-{e}", reference=e, payment_id=None) for e in some]
                await desk.tell(*told, traffic.payment("ord-0", 9, secret="wrong"))
            return desk.events

    async with open_store(settings, create=True) as store:
        for each in references:
            await Desk(store, desk_config()).expect(9, reference=each)
        events = [e for some in await asyncio.gather(*map(work, range(4))) for e in some]
        orders = await store.peek_orders(references)
    assert sorted((e.reference, e.kind, e.sequence) for e in events) == sorted(
        (each, *rest) for each in references for rest in (("payment", 1), ("refund", 2))
    )
    assert {order.live.totals["USD"].net_minor for order in orders.values()} == {7}


async def test_a_ticket_is_claimed_once_and_again_only_after_its_lease(stored_desk):
    store = stored_desk.store
    await stored_desk.tell(paid(1000))
    deadline_ms = (await due.agenda(store)).deadline_ms
    assert await due.expire_waits(store, deadline_ms - 1, deadline_ms) == 0
    assert await due.expire_waits(store, deadline_ms, deadline_ms) == 1
    times_ms = (deadline_ms, deadline_ms + 1, deadline_ms + due.LEASE_MS)
    assert [len(await due.claim_waiting(store, each, each)) for each in times_ms] == [1, 0, 1]
