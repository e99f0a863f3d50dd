"""With a safeguard taken out, the fault that it guards against makes the checker fail."""

import asyncio
from functools import partial

import pytest

from tests.chaos import faults
from tests.chaos.stage import open_stage


async def findings_after(stage, fault):
    await stage.send_and_catch_up(300)
    steady = asyncio.create_task(stage.keep_sending(4))
    try:
        await fault(stage)
    finally:
        steady.cancel()
    await stage.recover()
    return await stage.verdict()


@pytest.fixture
def staged(tmp_path, apache_kafka):
    return partial(open_stage, tmp_path, apache_kafka.bootstrap_servers)


async def test_without_fencing_a_woken_worker_publishes_its_batch_again(staged, postgres_url):
    async with staged(postgres_url, without="fencing") as stage:
        findings = await findings_after(stage, partial(faults.freeze_after, "decide"))
    assert findings.duplicated and not findings.lost


async def test_without_the_outbox_a_crash_after_deciding_loses_the_batch(staged):
    async with staged(without="outbox") as stage:
        findings = await findings_after(stage, partial(faults.crash_after, "decide"))
    assert findings.lost and not findings.duplicated


async def test_without_dedupe_a_rewind_publishes_again(staged):
    async with staged(without="dedupe") as stage:
        findings = await findings_after(stage, faults.rewind)
    assert findings.duplicated
