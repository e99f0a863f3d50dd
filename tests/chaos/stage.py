"""One installation under test: its workers, its running traffic, and the verdict on it."""

import asyncio
import inspect
import random
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from functools import partial
from typing import NamedTuple

from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from minorunit.store.database import StoreError
from tests.chaos import outside
from tests.chaos.auditing import audit
from tests.chaos.checker import check
from tests.chaos.chores import Operator
from tests.chaos.evidence import Evidence
from tests.chaos.forking import Forked
from tests.chaos.kafka_proxy import proxies_for
from tests.chaos.shop import Shop
from tests.chaos.stories import OPEN_ACCOUNT
from tests.chaos.stream import Stream
from tests.chaos.traps import Traps
from tests.support import traffic
from tests.support.installation import Installation
from tests.support.waiting import eventually

PARTITIONS = 3

_MOST_AT_ONCE = 200
_GUARD_WORDS = ("another store", "store is behind", "store is empty", "rebuild", "Traceback")
_UNFINISHED = (
    "SELECT (SELECT count(*) FROM waiting WHERE due_at_ms IS NOT NULL) "
    "+ (SELECT count(*) FROM dead_letters WHERE due_at_ms IS NOT NULL) "
    "+ (SELECT count(*) FROM partitions WHERE outbox IS NOT NULL)"
)


class Pace(NamedTuple):
    session_seconds: int
    """Of a worker in its group. A broker's in its cluster is half as long again."""
    patience_seconds: int
    poll_seconds: float
    tick_seconds: float
    """Of the steady traffic. Each tick costs a transaction on every partition."""


BRISK = Pace(2, 180, 0.05, 0.25)
# For full batches on a machine that has other work to do.
PATIENT = Pace(5, 900, 0.3, 2)


class Stage:
    def __init__(self, site, cluster, proxies, seed, without, pace, network):
        self.site = site
        self.name = "SQLite" if site.settings.store.sqlite_path else "PostgreSQL"
        self.is_shared = self.name == "PostgreSQL"
        self.random = random.Random(f"{seed} {self.name} faults")
        self.traps = Traps(site, without)
        self.proxies = proxies
        self.network = network
        self.workers = []
        """Those that should be running."""
        self.stream = Stream(f"{seed} {self.name}", PARTITIONS)
        self.operator = Operator(self.stream, self._publish_corrections)
        self.subscriber = outside.Subscriber(site.kafka, PARTITIONS)
        self.shop = Shop(self.stream, self.subscriber, self._publish_corrections)
        self._cluster = cluster
        self._pace = pace
        self._gateway = outside.Gateway(site.kafka, pace.patience_seconds)
        self._corrections = outside.Gateway(site.kafka, pace.patience_seconds)

    @property
    def store_url(self):
        return self.site.values["store"]["url"]

    @property
    def kafka_ports(self):
        return [port for each in self.proxies for port in (each.broker_port, each.port)]

    def add_worker(self, **sections):
        self.workers.append(self._spawn(sections))
        return self.workers[-1]

    def fill_up(self):
        while len(self.workers) < (2 if self.is_shared else 1):
            self.add_worker()

    async def ended(self, worker):
        self.workers = [each for each in self.workers if each != worker]

        def has_ended():
            return worker.process.poll() is not None

        await self.until(has_ended)
        return worker.process.returncode

    async def sprung(self, step, action):
        def is_taken():
            return self.traps.taken(step, action)

        return await self.until(is_taken, may_end=action == "crash")

    async def send(self, callbacks):
        """In steps, since the proxies and the other stage share this event loop."""
        for sent in range(0, callbacks, _MOST_AT_ONCE):
            self._gateway.send(self.stream.take(min(callbacks - sent, _MOST_AT_ONCE)))
            await asyncio.sleep(0)

    async def send_and_catch_up(self, callbacks):
        await self.send(callbacks)
        await asyncio.to_thread(self._gateway.flush)
        await self.catch_up()

    async def keep_sending(self, callbacks_per_second):
        while True:
            await self.send(max(round(callbacks_per_second * self._pace.tick_seconds), 1))
            await asyncio.sleep(self._pace.tick_seconds)

    async def keep_operating(self):
        while True:
            with suppress(StoreError):
                await self.operate()
            await asyncio.sleep(4 * self._pace.tick_seconds)

    async def operate(self):
        async with self.site.open_store() as store:
            return await self._look(store)

    async def until(self, condition, *, may_end=False):
        """Through outages. No worker may end meanwhile, unless `may_end`."""
        try:
            async with asyncio.timeout(self._pace.patience_seconds):
                while True:
                    ended = [each for each in self.workers if each.process.poll() is not None]
                    with suppress(BrokerError, StoreError):
                        value = condition()
                        value = await value if inspect.isawaitable(value) else value
                        if value and (may_end or not ended):
                            return value
                    for worker in ended:
                        self._start_again(worker)
                    await asyncio.sleep(self._pace.poll_seconds)
        except TimeoutError:
            logs = "\n".join(map(_troubles, self.workers))
            raise AssertionError(f"{self.name}: in vain: {condition.__name__}\n{logs}") from None

    async def offsets(self):
        return await self._cluster.committed(await self._inputs())

    async def has_backlog(self):
        return not await self._has_passed(await self._input_ends())

    async def catch_up(self):
        """Until everything that is on the input topics by now is committed."""
        ends = await self.until(self._input_ends)

        async def has_caught_up():
            return await self._has_passed(ends)

        await self.until(has_caught_up)

    async def recover(self):
        async def all_are_ready():
            return all([(await worker.get("/readyz"))[0] == 200 for worker in self.workers])

        await self.until(all_are_ready)
        await self.catch_up()

    async def settle(self):
        """Until the workers, the operator and the shop have nothing left to do."""
        async with self.site.open_store() as store:

            async def is_settled():
                is_idle = not await self.has_backlog()
                is_idle = is_idle and not (await store.query(_UNFINISHED))[0][0]
                events = await self._cluster.partitions([self.site.kafka.normalized_topic])
                ends = await self._cluster.end_offsets(events)
                return not await self._look(store) and is_idle and self.subscriber.has_read(ends)

            await self.until(is_settled)
        await self.until(self._has_no_open_transaction)

    async def verdict(self):
        """Call once nothing else sends or operates."""
        self._gateway.send(self.stream.rest())
        await asyncio.to_thread(self._gateway.flush)
        await self.settle()
        kafka, patience_seconds = self.site.kafka, self._pace.patience_seconds
        with closing(Evidence()) as evidence:
            for add, topic in (
                (evidence.add_events, kafka.normalized_topic),
                (evidence.add_letters, kafka.dead_letter_topic),
            ):
                records = outside.read_committed(kafka, topic, PARTITIONS, patience_seconds)
                await asyncio.to_thread(add, records)
            async with self.site.open_store() as store:
                await evidence.add_store(store)
            findings = await asyncio.to_thread(check, self.stream.orders(), evidence.by_order())
        return await asyncio.to_thread(audit, self.site.path, patience_seconds) + findings

    async def _look(self, store):
        return any([await self.shop.look(store), await self.operator.look(store)])

    def _spawn(self, sections):
        group_id = self.network.new_group_id() if self.network else None
        worker = self.site.spawn_worker(partial(Forked, self.traps.arguments, group_id), **sections)
        worker.group_id, worker.sections = group_id, sections
        return worker

    def _start_again(self, worker):
        """As a supervisor would, if a broker or the store was too slow for its start."""
        said = worker.output()
        was_turned_away = worker.process.returncode == 1 and '"event":"started"' not in said
        is_outage = was_turned_away and not any(each in said for each in _GUARD_WORDS)
        assert is_outage, f"a worker ended with {worker.process.returncode}:\n{_troubles(worker)}"
        vars(worker).update(vars(self._spawn(worker.sections)))

    async def _publish_corrections(self, records):
        self._corrections.send(records)
        await asyncio.to_thread(self._corrections.flush)

    async def _inputs(self):
        return await self._cluster.partitions(self.site.settings.input_topics)

    async def _input_ends(self):
        return await self._cluster.end_offsets(await self._inputs())

    async def _has_passed(self, ends):
        committed = await self._cluster.committed(ends)
        return all(each in committed and committed[each].offset >= ends[each] for each in ends)

    async def _has_no_open_transaction(self):
        kafka = self.site.kafka
        outputs = await self._cluster.partitions([kafka.normalized_topic, kafka.dead_letter_topic])
        async with Cluster(kafka, read_committed=True) as committed:
            return await self._cluster.end_offsets(outputs) == await committed.end_offsets(outputs)


def _troubles(worker):
    lines = [each for each in worker.output().splitlines() if '"event":"dead_letter"' not in each]
    return "\n".join(lines[-10:])


@asynccontextmanager
async def open_stage(
    folder, bootstrap_servers, store_url=None, *, seed=1, without=None, pace=BRISK, network=None
):
    """On SQLite without `store_url`. Its workers are running."""
    folder.mkdir(parents=True, exist_ok=True)
    site = Installation(
        folder,
        bootstrap_servers,
        kafka={"session_timeout_seconds": pace.session_seconds},
        # No wait may run out by itself, since the right result would then depend on the clock.
        matching={"wait_seconds": 86_400},
        accounts={
            OPEN_ACCOUNT: {
                "provider": "stripe",
                "secrets": [traffic.SECRET],
                "unmatched": "publish",
            }
        },
        store={"url": store_url} if store_url else {},
    )
    async with AsyncExitStack() as stack:
        proxies = [await stack.enter_async_context(e) for e in proxies_for(bootstrap_servers)]
        stack.callback(site.close)
        await eventually(lambda: _create_topics(site), pace.patience_seconds)
        cluster = await stack.enter_async_context(Cluster(site.kafka))
        stage = Stage(site, cluster, proxies, seed, without, pace, network)
        stack.push_async_callback(asyncio.to_thread, stage.subscriber.close)
        stage.fill_up()
        await stage.recover()
        yield stage


async def _create_topics(site):
    """A new cluster's nodes do not all learn of a topic at once."""
    try:
        await site.create_topics(PARTITIONS)
    except BrokerError:
        return False
    return True
