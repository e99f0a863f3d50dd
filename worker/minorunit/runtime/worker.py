"""Puts the worker together, and runs it until it is told to stop."""

import asyncio
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from typing import Any

from minorunit.config import Config
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.producer import Sender
from minorunit.ops.monitoring.health import Health
from minorunit.ops.monitoring.metrics import Metrics
from minorunit.ops.reload.running import RunningConfig
from minorunit.ops.reload.trail import Reloader
from minorunit.ops.wiring.assembly import live_pipeline
from minorunit.ops.wiring.migrating import require_no_older_workers
from minorunit.ops.wiring.services import Services
from minorunit.pipeline.pipeline import policy_of
from minorunit.runtime import chores
from minorunit.runtime.group import Group
from minorunit.runtime.guard import check_at_start
from minorunit.runtime.hangups import reload_on
from minorunit.runtime.logs import log
from minorunit.runtime.progress import Progress
from minorunit.runtime.recovery import Recoverer
from minorunit.runtime.scheduler import Scheduler
from minorunit.store.store import open_store
from minorunit.web.app import worker_app
from minorunit.web.receiver import receiving
from minorunit.web.refusals import Refusals
from minorunit.web.server import serving


async def run_worker(
    config: Config, stop: asyncio.Event, hangup: asyncio.Event | None = None
) -> None:
    """At the start, a missing broker, topic or store is an error. After that it is waited out."""
    settings, kafka = config.settings, config.settings.kafka
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        cluster = await enter(Cluster(kafka))
        await cluster.partitions({*settings.input_topics, *kafka.topics})
        # A worker that was killed stays in the group until its session times out.
        await require_no_older_workers(settings, 1.5 * kafka.session_timeout_seconds)
        opening = open_store(
            settings.store, create=True, accounts=settings.accounts, policy=policy_of(settings)
        )
        store = await enter(opening)
        await check_at_start(settings, store, cluster)

        # Probes and scrapes have a connection of their own, so that they delay no partition.
        observer = await enter(Cluster(kafka, read_committed=True))
        health = Health(settings.http.stall_seconds)
        pipeline = await enter(live_pipeline(config, expected_can_lag=True))
        metrics = Metrics(config, health, store, observer, pipeline.source)
        services = Services(config, store, cluster, pipeline, health, metrics)
        scheduler = Scheduler(services, await enter(Sender(kafka)))

        running = RunningConfig(config)
        running.followers += (pipeline.reconfigure, metrics.add_providers)
        reloader = Reloader(running, store)
        await reloader.skip_earlier_requests()

        refusals = None
        if listen := settings.receiver.listen:
            refusals = Refusals(running)
            public = await enter(receiving(running, listen, metrics.registry, refusals))
            log.info("receiving", receiver=str(public))
        address = await enter(
            serving(worker_app(services, reloader, refusals), settings.http.listen)
        )
        log.info("started", http=str(address), store=store.database.dialect, group=kafka.group_id)
        await _until_one_ends(
            stop.wait(),
            Group(services, scheduler, observer).run(),
            scheduler.run(),
            chores.watch(health, "broker", lambda: observer.partitions([kafka.raw_topic])),
            chores.watch(health, "store", store.is_rebuilding),
            chores.keep_pruning(services),
            reload_on(hangup or asyncio.Event(), reloader.reload),
            reloader.follow_requests(),
            Recoverer(running, store, Progress(observer, settings.raw_topics).through_ms).run(),
        )
    log.info("stopped")


async def _until_one_ends(*work: Coroutine[Any, Any, object]) -> None:
    tasks = list(map(asyncio.create_task, work))
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in done:
        task.result()
