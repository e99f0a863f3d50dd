"""An upgrade may be interrupted, and may overlap with workers and subscribers of 0.1.0."""

import sqlite3
from contextlib import asynccontextmanager, closing, suppress
from itertools import count

import asyncpg
import jsonschema
import pytest

from minorunit.store import schema
from minorunit.store.store import database_for, open_store
from tests.books.random_stories.stores import played
from tests.formats import carrying_on, released
from tests.support.desk import Desk, desk_config

# One of each shape that a running worker of 0.1.0 sends.
OF_THE_BOOKS = (
    "INSERT INTO partitions (name, epoch, batch) VALUES ('payments.raw/0', 1, 0) "
    "ON CONFLICT (name) DO UPDATE SET epoch = partitions.epoch + 1",
    "UPDATE partitions SET batch = batch + 1, first_offset = 1, next_offset = 2, "
    "last_record_ms = 3, outbox = NULL WHERE name = 'payments.raw/0' AND epoch = 2",
    "INSERT INTO payments (key, state, touched_day) VALUES ('stripe-eu/pi_new', '{}', 1)",
    "INSERT INTO orders (key, state, touched_day) VALUES ('new', '{}', 1)",
    "DELETE FROM payments WHERE key = 'stripe-eu/pi_paid' AND touched_day < 99999",
    "DELETE FROM orders WHERE key = 'paid' AND touched_day < 99999",
)


@pytest.fixture
async def config(store_url):
    config = desk_config(store={"url": store_url}, accounts=released.ACCOUNTS)
    await released.load_store(config.settings.store)
    return config


class Interrupted(Exception):
    pass


class Interrupting:
    """A database, or one of its connections, that fails once its calls are used up."""

    def __init__(self, real, calls_left):
        self._real, self._calls_left = real, calls_left

    def __getattr__(self, name):
        if next(self._calls_left, None) is None:
            raise Interrupted
        return getattr(self._real, name)

    @asynccontextmanager
    async def writing(self):
        async with self._real.writing() as connection:
            yield Interrupting(connection, self._calls_left)


async def test_a_migration_that_is_interrupted_anywhere_can_be_run_again(config):
    for calls in (step**2 for step in count()):
        database = database_for(config.settings.store)
        try:
            await schema.migrate(
                Interrupting(database, iter(range(calls))), config.settings.accounts
            )
            break
        except Interrupted:
            continue
        finally:
            await database.close()
    assert calls > 10
    async with open_store(config.settings.store) as store:
        desk = Desk(store, config)
        await carrying_on.check_published_callbacks_are_duplicates(desk)
        await carrying_on.check_orders_go_on(desk)


async def writes_that_work(settings, statements):
    """Each is rolled back."""
    worked = []
    if settings.sqlite_path:
        with closing(sqlite3.connect(settings.sqlite_path)) as database:
            for sql in statements:
                with suppress(sqlite3.Error):
                    database.execute(sql).fetchall()
                    worked.append(sql)
                database.rollback()
        return worked
    connection = await asyncpg.connect(settings.url.get_secret_value())
    for sql in statements:
        await connection.execute("BEGIN")
        with suppress(asyncpg.PostgresError):
            await connection.execute(sql)
            worked.append(sql)
        await connection.execute("ROLLBACK")
    await connection.close()
    return worked


async def test_a_released_worker_can_decide_nothing_on_a_migrated_store(config):
    settings, statements = config.settings.store, OF_THE_BOOKS
    assert await writes_that_work(settings, statements) == list(statements)
    async with open_store(settings, create=True):
        pass
    assert await writes_that_work(settings, statements) == []


async def test_the_released_class_and_schema_read_every_new_event(desk):
    event_class = released.event_class()
    validator = jsonschema.Draft202012Validator(released.EVENT_SCHEMA)
    types = set()
    async for story in played(desk.store, range(60)):
        for event in story.desk.events:
            validator.validate(event.model_dump(mode="json"))
            read = event_class.model_validate_json(event.model_dump_json())
            assert (read.id, read.amount, read.check.result) == (
                event.id,
                event.amount,
                event.check.result,
            )
            types.add(read.type)
    assert {"payment.succeeded", "refund.failed", "dispute.lost"} <= types
