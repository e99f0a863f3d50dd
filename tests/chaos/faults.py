"""The faults. Each one checks that it took effect, and undoes only what it did itself."""

import asyncio
import signal
from functools import partial

import psutil

from minorunit.kafka.topics import group_member_count
from tests.chaos import outside
from tests.chaos.stage import PARTITIONS
from tests.chaos.traps import STEPS
from tests.support.waiting import eventually


async def kill(stage):
    worker = await _at_a_random_moment(stage)
    worker.process.kill()
    assert await stage.ended(worker) == -signal.SIGKILL
    stage.fill_up()


async def crash_after(step, stage):
    stage.traps.set(step, "crash")
    worker, _ = await stage.traps.sprung(step, "crash")
    assert await stage.ended(worker) == -signal.SIGKILL
    stage.fill_up()


async def freeze(stage):
    worker = await _at_a_random_moment(stage)
    worker.process.send_signal(signal.SIGSTOP)
    await _wake_once_replaced(stage, worker)


async def freeze_after(step, stage):
    stage.traps.set(step, "freeze")
    worker, _ = await stage.traps.sprung(step, "freeze")
    await _wake_once_replaced(stage, worker)


async def join_and_leave(stage):
    """On SQLite the old one leaves first."""
    old = await _at_a_random_moment(stage)
    if stage.is_shared:
        await _is_given_partitions(stage, stage.add_worker())
    await _stop(stage, old)
    if not stage.is_shared:
        await _is_given_partitions(stage, stage.add_worker())


async def rejected_send(stage):
    stage.traps.set("send", "reject")
    _, note = await stage.traps.sprung("send", "reject")
    assert await eventually(note.read_text) == "MessageSizeTooLargeError"


async def rewind(stage):
    await asyncio.gather(*(_stop(stage, worker) for worker in list(stage.workers)))
    site = stage.site
    arguments = (site.kafka, site.settings.input_topics, PARTITIONS)
    assert any(each.offset for each in (await stage.until(stage.offsets)).values())
    await eventually(lambda: asyncio.to_thread(outside.rewind_group, *arguments))
    assert set((await stage.until(stage.offsets)).values()) == {(0, "")}
    stage.fill_up()


async def postgres_restart(server, stage):
    await _at_a_random_moment(stage)
    await asyncio.to_thread(server.stop, crash=stage.random.random() < 0.5)
    await _all_report(stage, "store")
    await asyncio.to_thread(server.start)


async def broker_restart(cluster, stages):
    """Of every node at once."""
    await asyncio.gather(*map(_at_a_random_moment, stages))
    for node_id in cluster.nodes:
        cluster.kill(node_id)
    await asyncio.gather(*(_all_report(stage, "broker") for stage in stages))
    for node in cluster.nodes.values():
        node.launch()
    await _until_in_sync(cluster, stages[0])


async def leader_loss(cluster, stages):
    """The workers must catch up while the node is still away."""
    first = stages[0]

    async def leading_nodes():
        return sorted(set((await _leaders(first))[0].values()))

    led_by = first.random.choice(await first.until(leading_nodes))
    await asyncio.gather(*map(_at_a_random_moment, stages))
    cluster.kill(led_by)

    async def has_new_leaders():
        nodes = set(await leading_nodes())
        return nodes and nodes <= cluster.nodes.keys() - {led_by}

    await first.until(has_new_leaders)
    await asyncio.gather(*(stage.recover() for stage in stages))
    cluster.nodes[led_by].launch()
    await _until_in_sync(cluster, first)


WORKER_FAULTS = {
    "kill -9": kill,
    **{f"crash after {step}": partial(crash_after, step) for step in STEPS},
    "freeze": freeze,
    **{f"freeze after {step}": partial(freeze_after, step) for step in ("decide", "send")},
    "join and leave": join_and_leave,
    "rejected send": rejected_send,
    "rewind": rewind,
}
BROKER_FAULTS = {"leader loss": leader_loss, "broker restart": broker_restart}


async def _at_a_random_moment(stage):
    """With input that is not committed yet. Returns one of the workers."""
    await asyncio.sleep(stage.random.random() / 4)

    async def is_busy():
        stage.send(20)
        return await stage.has_backlog()

    await stage.until(is_busy)
    return stage.random.choice(stage.workers)


async def _stop(stage, worker):
    worker.process.terminate()
    assert await stage.ended(worker) == 0, worker.output()[-2000:]


async def _is_given_partitions(stage, worker):
    async def has_partitions():
        return any(each["event"] == "assigned" and each["partitions"] for each in worker.logs())

    await stage.until(has_partitions)


async def _wake_once_replaced(stage, worker):
    """A lone worker has no successor, so it is woken once the group has dropped it."""
    process = psutil.Process(worker.process.pid)
    await eventually(lambda: process.status() == psutil.STATUS_STOPPED)

    async def is_dropped():
        return await group_member_count(stage.site.kafka) < len(stage.workers)

    await stage.until(is_dropped)
    if stage.is_shared:
        await stage.catch_up()
    worker.process.send_signal(signal.SIGCONT)

    async def is_back():
        return await group_member_count(stage.site.kafka) == len(stage.workers)

    await stage.until(is_back)


async def _all_report(stage, what):
    async def report_the_outage():
        answers = [await worker.get("/readyz") for worker in stage.workers]
        return all(status == 503 and f"{what}: " in text for status, text in answers)

    await stage.until(report_the_outage)


def _leaders(stage):
    return asyncio.to_thread(outside.leaders, stage.site.kafka, stage.site.kafka.raw_topic)


async def _until_in_sync(cluster, stage):
    async def is_in_sync():
        return (await _leaders(stage))[1] == len(cluster.nodes)

    await stage.until(is_in_sync)
