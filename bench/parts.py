"""One round of each part of the benchmark, which returns its figures."""

import asyncio
import gc
import sys
from argparse import Namespace
from contextlib import ExitStack
from functools import cached_property
from statistics import median

import asyncpg

from bench import steady
from bench.drain import Contestant, drain
from bench.refunds import refund_ratios
from bench.stage import Stage, stage
from bench.wallet import wallet_ratios
from bench.workload import Backlog, Workload, backlogs
from minorunit.sandbox.broker import local_broker
from tests.support.postgres import PostgresServer, empty_database
from tests.support.services import free_port

Figures = dict[str, float]

CONTESTANTS = {
    "copy": Contestant("copy"),
    "released": Contestant("released"),
    "sqlite": Contestant("ours"),
    "postgresql": Contestant("ours", on_postgres=True),
    "two_workers": Contestant("ours", share=0.5, on_postgres=True, workers=2),
    "quix": Contestant("peer", share=0.25),
    "quix_unkeyed": Contestant("peer", share=0.25, is_keyed=False),
    "faststream_single": Contestant("peer", share=0.1),
    "faststream_batch": Contestant("peer", share=0.25),
}
OTHER_PARTS = ("wallet", "refunds", "latency", "receiver", "scale")

_SCALE = 10
_MOST_REFUNDS = 2000
_STEADY_PER_SECOND = 1000
_LONE_PER_SECOND = 2


class Parts:
    """Servers start when a part first needs them, and end with `servers`."""

    def __init__(self, options: Namespace, servers: ExitStack) -> None:
        self._options, self._servers = options, servers

    def run(self, name: str) -> Figures:
        return self._race(name) if name in CONTESTANTS else getattr(self, f"_{name}")()

    @cached_property
    def _kafka(self) -> str:
        broker = self._servers.enter_context(local_broker())
        if not broker.is_apache_kafka:
            raise SystemExit("The benchmark needs Apache Kafka: install Java 17+ and Maven.")
        return broker.bootstrap_servers

    @cached_property
    def _postgres_url(self) -> str:
        return self._servers.enter_context(PostgresServer()).url

    @cached_property
    def _backlogs(self) -> dict[str, Backlog]:
        options = self._options
        shares = {name: each.share for name, each in CONTESTANTS.items() if name in options.only}
        counts = {name: round(options.callbacks * share) for name, share in shares.items()}
        made = backlogs(set(counts.values()))
        gc.freeze()
        return {name: made[count] for name, count in counts.items()}

    def _race(self, name: str) -> Figures:
        contestant, backlog = CONTESTANTS[name], self._backlogs[name]
        with ExitStack() as stack:
            url = None
            if contestant.on_postgres:
                url = stack.enter_context(empty_database(self._postgres_url))
            at = stack.enter_context(stage(self._kafka, **({"store": {"url": url}} if url else {})))
            self._start(at, name, contestant)
            run = drain(at, contestant, backlog)
            figures = {f"{name}_per_second": run.per_second, f"{name}_cpu_us": run.cpu_us_each}
            if name == "sqlite":
                figures["peak_rss_mb"] = run.peak_rss_mb
            if name == "released":
                figures["released_peak_rss_mb"] = run.peak_rss_mb
            if name in ("released", "sqlite", "postgresql"):
                size = asyncio.run(_database_bytes(url)) if url else _file_bytes(at)
                payments = len(backlog.result.net_minor) + len(backlog.result.dead_letters)
                figures[f"{name}_bytes_per_payment"] = size / payments
            return figures

    def _start(self, at: Stage, name: str, contestant: Contestant) -> None:
        pythons = {"peer": self._options.peers_python, "released": self._options.released_python}
        python = pythons.get(contestant.kind, sys.executable)
        if contestant.kind in ("peer", "copy"):
            at.start(python, "-m", f"bench.contestants.{name}")
            return
        for _ in range(contestant.workers):
            at.start_worker(python)
        at.wait_until_assigned(contestant.workers)

    def _wallet(self) -> Figures:
        # A collection would fall on one batch of a pair, whichever left the garbage.
        gc.disable()
        try:
            ratios = asyncio.run(wallet_ratios(self._options.callbacks // 2))
        finally:
            gc.enable()
        return {f"wallet_{shape}_vs_new_order": ratio for shape, ratio in ratios.items()}

    def _refunds(self) -> Figures:
        ratios = asyncio.run(refund_ratios(min(self._options.callbacks // 10, _MOST_REFUNDS)))
        return {f"refunds_{shape}_vs_payments": ratio for shape, ratio in ratios.items()}

    def _latency(self) -> Figures:
        quiet_seconds = self._options.seconds / 3
        lone = Workload(max(2, round(quiet_seconds * _LONE_PER_SECOND)), seed=2)
        with stage(self._kafka) as at:
            at.start_worker()
            at.wait_until_assigned()
            lone_ms = steady.latencies_ms(at, lone, _LONE_PER_SECOND)
            idle_percent = steady.idle_percent(at, quiet_seconds)
            p50_ms, p99_ms = self._steady_ms(at, seed=1, after=len(lone.plan))
        return {
            "lone_p50_ms": median(lone_ms),
            "idle_cpu_percent": idle_percent,
            "p50_ms": p50_ms,
            "p99_ms": p99_ms,
        }

    def _receiver(self) -> Figures:
        with stage(self._kafka, receiver={"listen": f"127.0.0.1:{free_port()}"}) as at:
            workload = Workload(self._options.callbacks // 5)
            return {"receiver_per_second": steady.receiver_per_second(at, workload)}

    def _scale(self) -> Figures:
        count = self._options.callbacks * _SCALE
        with stage(self._kafka) as at:
            at.start_worker()
            run = drain(at, CONTESTANTS["sqlite"], Backlog.streamed(Workload(count)))
            assigned = at.output().count('"assigned"')
            at.start_worker()
            at.wait_until_assigned(assigned + 1)
            p50_ms, p99_ms = self._steady_ms(at, seed=2, after=count)
        return {
            "scaled_per_second": run.per_second,
            "scaled_cpu_us": run.cpu_us_each,
            "scaled_peak_rss_mb": run.peak_rss_mb,
            "p50_large_store_ms": p50_ms,
            "p99_large_store_ms": p99_ms,
        }

    def _steady_ms(self, at: Stage, seed: int, after: int) -> tuple[float, float]:
        """The median and the 99th percentile."""
        workload = Workload(round(self._options.seconds * _STEADY_PER_SECOND), seed, after)
        found_ms = sorted(steady.latencies_ms(at, workload, _STEADY_PER_SECOND))
        return median(found_ms), found_ms[len(found_ms) * 99 // 100]


def _file_bytes(at: Stage) -> int:
    return at.site.settings.store.sqlite_path.stat().st_size


async def _database_bytes(url: str) -> int:
    connection = await asyncpg.connect(url)
    try:
        # Spent outboxes are dead rows until the next vacuum, not a cost per payment.
        return await connection.fetchval(
            "SELECT sum(pg_total_relation_size(relid))::bigint FROM pg_stat_user_tables "
            "WHERE relname <> 'partitions'"
        )
    finally:
        await connection.close()
