"""Both stores side by side on one three-node cluster, through rounds of every fault."""

import asyncio
import time
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from functools import partial

from tests.chaos.checker import Findings
from tests.chaos.faults import BROKER_FAULTS, WORKER_FAULTS, postgres_restart
from tests.chaos.stage import open_stage
from tests.support.cluster import KafkaCluster
from tests.support.postgres import PostgresServer

# On each store the worker's faults; then the brokers', and the restart of PostgreSQL.
FAULTS_PER_ROUND = 2 * len(WORKER_FAULTS) + len(BROKER_FAULTS) + 1

_STEADY_CALLBACKS_PER_SECOND = 40


@dataclass
class Result:
    callbacks: int = 0
    faults: Counter = field(default_factory=Counter)
    """By the store that it hit, or `both`, and its name."""
    findings: Findings = field(default_factory=Findings)


async def run_campaign(folder, *, seed, callbacks, faults, report=print):
    """At least that many callbacks and faults. The seed fixes the traffic and the faults' order."""
    rounds = -(-faults // FAULTS_PER_ROUND)
    burst = -(-callbacks // (2 * rounds * (len(WORKER_FAULTS) + len(BROKER_FAULTS))))
    async with AsyncExitStack() as stack:
        cluster = stack.enter_context(_quick_starting(KafkaCluster(3)))
        postgres = stack.enter_context(PostgresServer())
        stages = [
            await stack.enter_async_context(
                open_stage(folder / name, cluster.bootstrap_servers, url, seed=seed)
            )
            for name, url in (("postgresql", postgres.url), ("sqlite", None))
        ]
        campaign = _Campaign(cluster, postgres, stages, burst, report)
        async with asyncio.TaskGroup() as tasks:
            steady = [
                tasks.create_task(stage.keep_sending(_STEADY_CALLBACKS_PER_SECOND))
                for stage in stages
            ]
            for _ in range(rounds):
                await campaign.round()
            for task in steady:
                task.cancel()
        verdicts = await asyncio.gather(*(stage.verdict() for stage in stages))
    sent = sum(stage.callbacks for stage in stages)
    return Result(sent, campaign.faults, sum(verdicts, Findings()))


def _quick_starting(cluster):
    """Three optimizing compilers, at work anew after each restart, would starve the workers."""

    def unoptimized(java, name, *arguments):
        return java(name, "-XX:TieredStopAtLevel=1", *arguments)

    for node in cluster.nodes.values():
        node._java = partial(unoptimized, node._java)
    return cluster


class _Campaign:
    def __init__(self, cluster, postgres, stages, burst, report):
        self.faults = Counter()
        self._cluster = cluster
        self._postgres = postgres
        self._stages = stages
        self._burst = burst
        self._report = report

    async def round(self):
        for name, fault in BROKER_FAULTS.items():
            await self._strike(name, partial(fault, self._cluster, self._stages), self._stages)
        async with asyncio.TaskGroup() as tasks:
            for stage in self._stages:
                tasks.create_task(self._strike_workers(stage))

    async def _strike_workers(self, stage):
        faults = list(WORKER_FAULTS.items())
        if stage.is_shared:
            faults.append(("PostgreSQL restart", partial(postgres_restart, self._postgres)))
        stage.random.shuffle(faults)
        for name, fault in faults:
            await self._strike(name, partial(fault, stage), [stage])

    async def _strike(self, name, fault, stages):
        started_at = time.monotonic()
        for stage in stages:
            stage.send(self._burst)
        await fault()
        await asyncio.gather(*(stage.recover() for stage in stages))
        where = stages[0].name if len(stages) == 1 else "both"
        self.faults[where, name] += 1
        seconds = time.monotonic() - started_at
        self._report(f"{self.faults.total():3}  {where:10}  {name:20} over in {seconds:4.1f} s")
