"""Both stores side by side on one three-node cluster, through rounds of every fault."""

import asyncio
import math
import time
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle, zip_longest

from tests.chaos.checker import Findings
from tests.chaos.faults import BROKER_FAULTS, WORKER_FAULTS, postgres_restart
from tests.chaos.network_faults import PACKET_FAULTS, POSTGRES_PACKET_FAULTS, delayed_commit
from tests.chaos.stage import BRISK, open_stage
from tests.support.cluster import KafkaCluster
from tests.support.postgres import PostgresServer

_STEADY_CALLBACKS_PER_SECOND = 20


@dataclass
class Result:
    callbacks: int = 0
    orders: int = 0
    actions: Counter = field(default_factory=Counter)
    """The operators'."""
    reactions: int = 0
    """Prices that the shops changed or withdrew on hearing of money."""
    faults: Counter = field(default_factory=Counter)
    """By the store that it hit, or `both`, and its name."""
    findings: Findings = field(default_factory=Findings)


@dataclass
class Plan:
    """The seed fixes the traffic and the faults' order."""

    seed: int
    callbacks: int
    """At least this many."""
    faults: int
    leave_out: tuple = ()
    """Names of faults."""
    stop_at: float = math.inf
    """After this `time.monotonic()` no fault begins, and what was sent so far is checked."""


async def run_campaign(folder, plan, *, pace=BRISK, network=None, report=print):
    """No packet is dropped without `network`."""
    async with AsyncExitStack() as stack:
        cluster = stack.enter_context(_cluster(pace))
        postgres = stack.enter_context(PostgresServer())
        staged = partial(open_stage, seed=plan.seed, pace=pace, network=network)
        stages = [
            await stack.enter_async_context(staged(folder / name, cluster.bootstrap_servers, url))
            for name, url in (("postgresql", postgres.url), ("sqlite", None))
        ]
        campaign = _Campaign(plan, cluster, postgres, stages, report)
        async with asyncio.TaskGroup() as tasks:
            steady = [
                tasks.create_task(work)
                for stage in stages
                for work in (
                    stage.keep_sending(_STEADY_CALLBACKS_PER_SECOND),
                    stage.keep_operating(),
                )
            ]
            await campaign.run()
            for task in steady:
                task.cancel()
        report("Checking every order.")
        verdicts = await asyncio.gather(*(stage.verdict() for stage in stages))
    return Result(
        sum(stage.stream.callbacks for stage in stages),
        sum(stage.stream.orders_begun for stage in stages),
        sum((stage.operator.actions for stage in stages), Counter()),
        sum(stage.shop.reactions for stage in stages),
        campaign.faults,
        sum(verdicts, Findings()),
    )


def _cluster(pace):
    """Three optimizing compilers, at work anew after each restart, would starve the workers."""

    def unoptimized(java, name, *arguments):
        return java(name, "-XX:TieredStopAtLevel=1", *arguments)

    session_ms = pace.session_seconds * 1000
    timeouts = {
        "broker.session.timeout.ms": session_ms * 3 // 2,
        "controller.quorum.fetch.timeout.ms": session_ms,
        "replica.lag.time.max.ms": session_ms * 5 // 2,
    }
    cluster = KafkaCluster(3, timeouts)
    for node in cluster.nodes.values():
        node._java = partial(unoptimized, node._java)
    return cluster


class _Campaign:
    def __init__(self, plan, cluster, postgres, stages, report):
        self.faults = Counter()
        self._plan = plan
        self._cluster = cluster
        self._postgres = postgres
        self._stages = stages
        self._report = report
        self._unbegun = plan.faults

    async def run(self):
        # Starting a broker takes longer than ten other faults, so every second round does without.
        broker_faults = cycle((BROKER_FAULTS, {}))
        while self._goes_on():
            async with asyncio.TaskGroup() as tasks:
                for stage, faults in self._round().items():
                    tasks.create_task(self._strike_in_turn(stage, faults))
            for name, fault in next(broker_faults).items():
                await self._strike(name, partial(fault, self._cluster, self._stages), self._stages)

    def _goes_on(self):
        return self._unbegun > 0 and time.monotonic() < self._plan.stop_at

    def _round(self):
        """Each stage's faults. A last round that is not whole is shared between them."""
        turns = zip_longest(*map(self._faults_of, self._stages))
        pairs = [each for turn in turns for each in zip(self._stages, turn, strict=True) if each[1]]
        chosen = pairs[: self._unbegun]
        return {stage: [fault for on, fault in chosen if on is stage] for stage in self._stages}

    def _faults_of(self, stage):
        faults = {**WORKER_FAULTS, "delayed commit": delayed_commit}
        if stage.is_shared:
            faults["PostgreSQL restart"] = partial(postgres_restart, self._postgres)
        if stage.network:
            faults |= PACKET_FAULTS | (POSTGRES_PACKET_FAULTS if stage.is_shared else {})
        chosen = [each for each in faults.items() if each[0] not in self._plan.leave_out]
        stage.random.shuffle(chosen)
        return chosen

    async def _strike_in_turn(self, stage, faults):
        for name, fault in faults:
            await self._strike(name, partial(fault, stage), [stage])

    async def _strike(self, name, fault, stages):
        if not self._goes_on():
            return
        started_at = time.monotonic()
        burst = math.ceil((self._plan.callbacks - self._sent()) / self._unbegun / len(stages))
        self._unbegun -= 1
        for stage in stages:
            await stage.send(burst)
        await fault()
        await asyncio.gather(*(stage.recover() for stage in stages))
        where = stages[0].name if len(stages) == 1 else "both"
        self.faults[where, name] += 1
        self._report(
            f"{self.faults.total():3}  {where:10}  {name:26} over in "
            f"{time.monotonic() - started_at:5.1f} s  {self._sent():9,} callbacks"
        )

    def _sent(self):
        return sum(stage.stream.callbacks for stage in self._stages)
