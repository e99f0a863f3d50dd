"""A store is migrated only once Kafka has said that no worker is running."""

import socket
from contextlib import asynccontextmanager

import pytest
from aiokafka import AIOKafkaConsumer

from minorunit.kafka.topics import group_member_count
from minorunit.store import schema
from minorunit.store.store import database_for
from tests.formats.written import OF_0_1_0
from tests.support.installation import Installation, installation
from tests.support.waiting import eventually

LATEST = len(schema.MIGRATIONS)


@pytest.fixture
def site_with_no_broker(tmp_path, store_url):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        servers = f"127.0.0.1:{refusing.getsockname()[1]}"
        yield Installation(tmp_path, servers, store={"url": store_url})


async def version_of(site):
    database = database_for(site.settings.store)
    try:
        async with database.reading() as connection:
            return await schema.version_of(connection, database.dialect)
    finally:
        await database.close()


@asynccontextmanager
async def a_member(kafka):
    async def has_members(count):
        return await group_member_count(kafka) == count

    options = {"bootstrap_servers": kafka.bootstrap_servers, "enable_auto_commit": False}
    async with AIOKafkaConsumer(kafka.raw_topic, group_id=kafka.group_id, **options):
        await eventually(lambda: has_members(1))
        yield
    await eventually(lambda: has_members(0))


async def test_it_refuses_while_the_group_has_members(tmp_path, broker, store_url):
    sections = {"store": {"url": store_url}}
    async with installation(tmp_path, broker.bootstrap_servers, 1, **sections) as site:
        await OF_0_1_0.load_store(site.settings.store)
        async with a_member(site.kafka):
            refused = await site.cli("store", "migrate")
        assert (refused.returncode, await version_of(site)) == (1, 1)
        assert f"{site.kafka.group_id} still has 1 running worker" in refused.stderr

        done = await site.cli("store", "migrate")
        assert (done.returncode, await version_of(site)) == (0, LATEST), done.stderr
        async with a_member(site.kafka):
            assert "nothing to do" in (await site.cli("store", "migrate")).stdout


async def test_a_worker_that_starts_does_not_migrate_beside_an_older_one(tmp_path, broker):
    sections = {"kafka": {"session_timeout_seconds": 1}}
    async with installation(tmp_path, broker.bootstrap_servers, 1, **sections) as site:
        await OF_0_1_0.load_store(site.settings.store)
        async with a_member(site.kafka):
            refused = await site.cli("run")
        assert (refused.returncode, await version_of(site)) == (1, 1)
        assert "still has 1 running worker" in refused.stdout + refused.stderr


async def test_it_migrates_where_the_group_has_never_existed(tmp_path, broker):
    site = Installation(tmp_path, broker.bootstrap_servers)
    await OF_0_1_0.load_store(site.settings.store)
    done = await site.cli("store", "migrate")
    assert (done.returncode, await version_of(site)) == (0, LATEST), done.stderr


async def test_with_no_broker_an_old_store_is_migrated_only_on_request(site_with_no_broker):
    site = site_with_no_broker
    await OF_0_1_0.load_store(site.settings.store)
    refused = await site.cli("store", "migrate")
    assert (refused.returncode, await version_of(site)) == (1, 1)
    for words in ("stays at version 1", site.kafka.bootstrap_servers, "--without-kafka"):
        assert words in refused.stderr
    done = await site.cli("store", "migrate", "--without-kafka")
    assert (done.returncode, await version_of(site)) == (0, LATEST), done.stderr


async def test_an_empty_or_current_store_needs_no_broker(site_with_no_broker):
    for words in (f"created at version {LATEST}", "nothing to do"):
        done = await site_with_no_broker.cli("store", "migrate")
        assert done.returncode == 0 and words in done.stdout, done.stderr
