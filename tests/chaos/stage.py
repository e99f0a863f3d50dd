"""One installation under test: its workers, its running traffic, and the verdict on it."""

import asyncio
import json
import random
from contextlib import asynccontextmanager

from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from tests.chaos import outside
from tests.chaos.checker import Seen, check
from tests.chaos.stories import Stories
from tests.chaos.traps import Traps
from tests.support.installation import Installation
from tests.support.waiting import eventually

PARTITIONS = 3

_TICK_SECONDS = 0.25
_PATIENCE_SECONDS = 180
_UNFINISHED = (
    "SELECT (SELECT count(*) FROM waiting WHERE due_at_ms IS NOT NULL) "
    "+ (SELECT count(*) FROM partitions WHERE outbox IS NOT NULL)"
)


class Stage:
    def __init__(self, site, cluster, seed, without):
        self.site = site
        self.name = "SQLite" if site.settings.store.sqlite_path else "PostgreSQL"
        self.is_shared = self.name == "PostgreSQL"
        self.random = random.Random(f"{seed} {self.name} faults")
        self.traps = Traps(site, without)
        self.workers = []
        """Those that should be running."""
        self._cluster = cluster
        self._stories = Stories(f"{seed} {self.name}", PARTITIONS)
        self._gateway = outside.Gateway(site.kafka)

    @property
    def callbacks(self):
        return self._stories.truth.callbacks

    def add_worker(self):
        self.workers.append(self.site.spawn_worker(self.traps.command))
        return self.workers[-1]

    def fill_up(self):
        while len(self.workers) < (2 if self.is_shared else 1):
            self.add_worker()

    async def ended(self, worker):
        self.workers.remove(worker)
        return await worker.ended()

    def send(self, callbacks):
        self._gateway.send(self._stories.take(callbacks))

    async def send_and_catch_up(self, callbacks):
        self.send(callbacks)
        await asyncio.to_thread(self._gateway.flush)
        await self.catch_up()

    async def keep_sending(self, callbacks_per_second):
        while True:
            self.send(max(round(callbacks_per_second * _TICK_SECONDS), 1))
            await asyncio.sleep(_TICK_SECONDS)

    async def until(self, condition):
        """Through broker outages. No worker may end meanwhile."""

        async def holds():
            for worker in self.workers:
                assert worker.process.poll() is None, f"a worker ended:\n{_troubles(worker)}"
            try:
                return await condition()
            except BrokerError:
                return False

        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                return await eventually(holds, None)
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
        async with self.site.open_store() as store:

            async def is_settled():
                return not await self.has_backlog() and not (await store.query(_UNFINISHED))[0][0]

            await self.until(is_settled)
        await self.until(self._has_no_open_transaction)

    async def verdict(self):
        """Call once nothing else sends."""
        self._gateway.send(self._stories.rest())
        await asyncio.to_thread(self._gateway.flush)
        await self.settle()
        kafka = self.site.kafka
        async with self.site.open_store() as store:
            events, letters = [
                await asyncio.to_thread(outside.read_committed, kafka, topic, PARTITIONS)
                for topic in (kafka.normalized_topic, kafka.dead_letter_topic)
            ]
            orders = await store.query("SELECT key, state FROM orders")
            open_ids = await store.query("SELECT id FROM dead_letters WHERE state = 'open'")
            waiting = await store.query("SELECT reference FROM waiting")
        totals = {reference: _totals(state) for reference, state in orders}
        seen = Seen(events, letters, totals, {e[0] for e in open_ids}, {e[0] for e in waiting})
        return check(self._stories.truth, seen)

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


def _totals(state):
    totals = json.loads(state).get("totals", {})
    return {currency: tuple(each[:2]) for currency, each in totals.items() if any(each)}


@asynccontextmanager
async def open_stage(folder, bootstrap_servers, store_url=None, *, seed=1, without=None):
    """On SQLite without `store_url`. Its workers are running."""
    folder.mkdir(parents=True, exist_ok=True)
    site = Installation(
        folder,
        bootstrap_servers,
        kafka={"session_timeout_seconds": 2},
        # No wait may run out, since the right result would then depend on the clock.
        matching={"wait_seconds": 86_400},
        store={"url": store_url} if store_url else {},
    )
    try:
        await eventually(lambda: _create_topics(site))
        async with Cluster(site.kafka) as cluster:
            stage = Stage(site, cluster, seed, without)
            stage.fill_up()
            await stage.recover()
            yield stage
    finally:
        site.close()


async def _create_topics(site):
    """A new cluster's nodes do not all learn of a topic at once."""
    try:
        await site.create_topics(PARTITIONS)
    except BrokerError:
        return False
    return True
