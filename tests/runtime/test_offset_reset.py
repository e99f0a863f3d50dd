"""Where "once" ends: a reset wipes the stamp that says whether an outbox was committed."""

import asyncio

import pytest

from tests.chaos.outside import rewind_group
from tests.chaos.traps import Traps
from tests.support import traffic
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("apache_kafka")


async def test_a_reset_after_a_crash_behind_the_commit_repeats_that_one_batch_verbatim(site):
    site.configure(kafka={"session_timeout_seconds": 2})
    traps = Traps(site)
    await site.expect(traffic.expected("earlier", 5), traffic.expected("in-hand", 5))
    worker = await site.start_worker(traps.command)
    await site.send(traffic.payment("earlier", 5), partition=0)
    await site.settle()
    traps.set("commit", "crash")
    await site.send(traffic.payment("in-hand", 5), partition=0)
    await worker.ended()

    topics = site.settings.input_topics
    await eventually(lambda: asyncio.to_thread(rewind_group, site.kafka, topics, 2))
    await site.start_worker()
    await site.settle()

    records = sorted(await site.read(site.kafka.normalized_topic), key=lambda each: each.key)
    assert [each.key for each in records] == [b"earlier", b"in-hand", b"in-hand"]
    assert (records[1].value, records[1].headers) == (records[2].value, records[2].headers)
