"""The migration of a store with wrong books may be cut off at any point, and be run again."""

from itertools import count

import pytest

from minorunit.store import schema
from minorunit.store.store import database_for, open_store
from tests.formats.test_upgrade_safety import Interrupted, Interrupting, writes_that_work
from tests.formats.written import OF_0_2_0, WITH_TRUTH, upgraded

# A worker of 0.2.0 decides nothing before this has given it a partition.
TAKING_A_PARTITION = (
    "INSERT INTO partitions (name, term, batch) VALUES ('payments.raw/0', 1, 0) "
    "ON CONFLICT (name) DO UPDATE SET term = partitions.term + 1"
)


async def is_migrated_within(calls, settings):
    database = database_for(settings.store)
    try:
        await schema.migrate(Interrupting(database, iter(range(calls))), settings.accounts)
    except Interrupted:
        return False
    finally:
        await database.close()
    return True


@pytest.mark.parametrize("written", WITH_TRUTH.values(), ids=WITH_TRUTH)
async def test_it_ends_as_if_it_had_never_been_interrupted(written, store_url):
    config = await written.loaded_config(store_url)
    for calls in (step**2 for step in count()):
        if await is_migrated_within(calls, config.settings):
            break
    assert calls > 10
    async with upgraded(written, config) as books:
        assert {each.reference for each in books.events_at_start} <= {"approved-late"}
        await books.desk.mend()
        await books.send_what_the_store_lacks()
        references = written.orders().keys() - {"approved-late"}
        assert books.told(references) == books.truth(references)
        assert books.shipped() and not any(written.orders()[e].was_paid for e in books.shipped())
        assert await books.desk.audit() == []


async def test_a_worker_of_0_2_0_can_take_no_partition_of_a_migrated_store(store_url):
    settings = (await OF_0_2_0.loaded_config(store_url)).settings
    assert await writes_that_work(settings.store, [TAKING_A_PARTITION]) == [TAKING_A_PARTITION]
    async with open_store(settings.store, create=True, accounts=settings.accounts):
        pass
    assert await writes_that_work(settings.store, [TAKING_A_PARTITION]) == []
