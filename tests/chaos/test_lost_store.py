import asyncio

from minorunit.kafka.topics import group_member_count
from tests.chaos.stage import open_stage
from tests.support.waiting import eventually


async def test_a_store_lost_in_mid_batch_is_rebuilt_with_nothing_lost_or_repeated(
    tmp_path, apache_kafka, postgres_url
):
    async with open_stage(tmp_path, apache_kafka.bootstrap_servers) as stage:
        site = stage.site
        await stage.send_and_catch_up(3000)
        # Set while nothing is under way: a batch that overtook the lost one would leave a gap
        # in a sequence, which no rebuild can fill.
        await stage.settle()
        stage.traps.set("send", "crash")
        steady = asyncio.create_task(stage.keep_sending(100))
        worker, _ = await stage.sprung("send", "crash")
        await stage.ended(worker)
        steady.cancel()

        async def group_is_empty():
            return not await group_member_count(site.kafka)

        await eventually(group_is_empty)
        site.configure(store={"url": postgres_url})
        rebuilt = await site.cli("store", "rebuild")
        assert rebuilt.returncode == 0, rebuilt.stderr
        stage.add_worker()
        stage.operator.start_over()
        await stage.send(1000)
        findings = await stage.verdict()
    assert not findings, findings.examples()
