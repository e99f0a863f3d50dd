"""What a worker reports, and how it stops, while its broker or store is away or a loop hangs."""

import asyncio
import signal

import asyncpg
import psutil
import pytest

from minorunit.kafka.connection import BrokerError
from minorunit.runtime import partition_loop
from minorunit.runtime.partition_owner import PartitionOwner
from minorunit.store import frozen_peers
from minorunit.store.store import open_store
from tests.chaos.traps import Traps
from tests.support import traffic
from tests.support.cluster import KafkaCluster
from tests.support.installation import installation, worker_in_this_process
from tests.support.postgres import PostgresServer
from tests.support.waiting import eventually

# What Kubernetes waits between SIGTERM and SIGKILL.
GRACE_SECONDS = 30


@pytest.fixture(scope="module")
def own_cluster(own_servers):
    with KafkaCluster() as cluster:
        yield cluster


@pytest.fixture
async def own_site(tmp_path, own_cluster):
    await asyncio.to_thread(own_cluster.start)
    async with installation(tmp_path, own_cluster.bootstrap_servers) as made:
        yield made


async def pay(site, reference):
    await site.expect(traffic.expected(reference, 5))
    await site.send(traffic.payment(reference, 5))


async def reports_outage(worker, of):
    async def is_reported():
        status, text = await worker.get("/readyz")
        return status == 503 and text.startswith(f"{of}: ")

    await eventually(is_reported)
    assert await worker.get("/healthz") == (200, "ok\n")


async def test_healthz_fails_on_a_stalled_loop_but_not_on_an_idle_one(site):
    traps = Traps(site)
    worker = await site.start_worker(traps.command, http={"stall_seconds": 3})
    traps.set("read", "hang")
    await site.send(traffic.ignorable(), partition=1)
    await worker.answers("/healthz", 503)
    (line,) = (await worker.get("/healthz"))[1].splitlines()
    assert line.startswith(f"{site.kafka.raw_topic}/1: no progress for")
    assert (await worker.get("/readyz"))[0] == 503


async def test_readyz_follows_postgresql_and_nothing_is_dead_lettered(site):
    with PostgresServer() as server:
        site.configure(store={"url": server.url})
        worker = await site.start_worker()
        server.stop(crash=True)
        await pay(site, "ord-1")
        await reports_outage(worker, "store")
        server.start()
        await worker.answers("/readyz", 200)
        await site.settle()
    assert (len(await site.events()), await site.dead_letters()) == (1, [])


async def test_readyz_follows_the_broker(own_site, own_cluster):
    worker = await own_site.start_worker()
    await asyncio.to_thread(own_cluster.stop)
    await reports_outage(worker, "broker")
    await asyncio.to_thread(own_cluster.start)
    await worker.answers("/readyz", 200)
    await pay(own_site, "ord-1")
    await own_site.settle()
    assert (len(await own_site.events()), await own_site.dead_letters()) == (1, [])


@pytest.mark.parametrize("how", [signal.SIGSTOP, signal.SIGKILL], ids=["silent", "gone"])
async def test_sigterm_stops_a_worker_whose_broker_went_in_mid_batch(own_site, own_cluster, how):
    traps = Traps(own_site)
    worker = await own_site.start_worker(traps.command)
    traps.set("decide", "freeze")
    await own_site.send(traffic.payment("ord-1", 5, secret="guessed"))
    await traps.sprung("decide", "freeze")
    await eventually(lambda: psutil.Process(worker.process.pid).status() == psutil.STATUS_STOPPED)
    broker = own_cluster.nodes[1].launch().process
    broker.send_signal(how)
    try:
        worker.process.send_signal(signal.SIGCONT)
        worker.process.terminate()
        await eventually(lambda: worker.process.poll() is not None, GRACE_SECONDS)
    finally:
        broker.send_signal(signal.SIGCONT)
    assert worker.process.returncode == 0
    assert [e["event"] for e in worker.logs()].count("batch_cut_short") == 1


async def test_a_loop_that_a_library_cancels_is_started_anew(site, monkeypatch):
    read, cancellations = PartitionOwner._read, [asyncio.CancelledError]

    async def cancelled_once(self, records, *more):
        if records and cancellations:
            raise cancellations.pop()
        return await read(self, records, *more)

    monkeypatch.setattr(PartitionOwner, "_read", cancelled_once)
    async with worker_in_this_process(site):
        await pay(site, "ord-1")
        await eventually(site.events)
        await site.settle()
    assert not cancellations


async def test_rows_held_by_a_peer_that_froze_in_mid_statement_are_freed(
    site, postgres_url, monkeypatch
):
    monkeypatch.setattr(frozen_peers, "_OPEN_SECONDS", 1)
    monkeypatch.setattr(frozen_peers, "_SILENT_SECONDS", 1)
    site.configure(store={"url": postgres_url})
    async with open_store(site.settings.store, create=True):
        pass
    peer, bystander = [
        await asyncpg.connect(postgres_url, server_settings={"application_name": "minorunit"})
        for _ in range(2)
    ]
    await bystander.execute("BEGIN; INSERT INTO order_books VALUES ('unwanted', '{}', 0)")
    await peer.execute("BEGIN; INSERT INTO order_books VALUES ('ord-1', '{}', 0)")
    # The server's own time-out does not run between preparing a statement and executing it.
    await peer.execute("SET LOCAL idle_in_transaction_session_timeout = '500ms'")
    await peer.prepare("SELECT 1")
    async with worker_in_this_process(site):
        await pay(site, "ord-1")
        await eventually(site.events, 20)
    assert peer.is_closed() and not bystander.is_closed()
    await bystander.close()


def open_sockets():
    return {(each.fd, each.laddr) for each in psutil.Process().net_connections("tcp")}


async def test_restarts_and_an_outage_leak_no_task_and_no_socket(
    own_site, own_cluster, monkeypatch
):
    tasks_before, sockets_before = asyncio.all_tasks(), open_sockets()
    monkeypatch.setattr(partition_loop, "_LONGEST_PAUSE_SECONDS", 0.01)
    publish, pause = PartitionOwner._publish, partition_loop.PartitionLoop._pause_seconds_after
    errors = []

    async def fail_at_first(self, outbox):
        if outbox.records and len(errors) < 20:
            raise BrokerError("as if")
        await publish(self, outbox)

    def counted(self, error):
        errors.append(type(error))
        return pause(self, error)

    monkeypatch.setattr(PartitionOwner, "_publish", fail_at_first)
    monkeypatch.setattr(partition_loop.PartitionLoop, "_pause_seconds_after", counted)
    async with worker_in_this_process(own_site):
        await pay(own_site, "ord-1")
        await eventually(own_site.events)
        assert len(errors) >= 20
        own_cluster.kill()
        await eventually(lambda: len(errors) > 200)
    await eventually(lambda: asyncio.all_tasks() <= tasks_before, 10)
    await eventually(lambda: open_sockets() <= sockets_before, 10)
