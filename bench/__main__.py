"""`make bench`. It ends with one line of JSON; docs/performance.md has the method."""

import argparse
import asyncio
import json
import sys
from contextlib import ExitStack
from statistics import median

import asyncpg

from bench import steady
from bench.drain import Drained, drain
from bench.stage import stage
from bench.workload import Workload
from minorunit.sandbox.broker import local_broker
from tests.support.postgres import PostgresServer, empty_database
from tests.support.services import free_port

# The share of the records that each takes: a rate needs no more from the slow ones.
_SHARES = {
    "copy": 1,
    "sqlite": 1,
    "postgresql": 1,
    "two_workers": 0.5,
    "quix": 0.25,
    "faststream_single": 0.1,
    "faststream_batch": 0.25,
}
_WITHOUT_TARGET = ("two_workers", "faststream_batch")
_PARTS = (*_SHARES, "latency", "receiver", "scale")
_SCALE = 10


class Bench:
    def __init__(self, options: argparse.Namespace, bootstrap_servers: str, postgres_url: str):
        self.options = options
        self.servers = bootstrap_servers
        self.postgres_url = postgres_url
        self.figures: dict[str, float] = {}
        self.runs: dict[str, list[Drained]] = {}

    def race(self) -> None:
        names = [name for name in _SHARES if name in self.options.only]
        counts = {name: round(self.options.callbacks * _SHARES[name]) for name in names}
        workloads = {count: Workload(count) for count in set(counts.values())}
        records = {count: list(each.callbacks()) for count, each in workloads.items()}
        for number in range(1, self.options.rounds + 1):
            for name, count in counts.items():
                if number > 1 and name in _WITHOUT_TARGET:
                    continue
                run = self._drain(name, workloads[count], records[count])
                self.runs.setdefault(name, []).append(run)
                _say(f"round {number}", name, run)
        for name, runs in self.runs.items():
            self.figures[f"{name}_per_second"] = round(median(each.per_second for each in runs))
            self.figures[f"{name}_cpu_us"] = round(median(each.cpu_us_each for each in runs), 1)
        if "sqlite" in self.runs:
            self.figures["peak_rss_mb"] = round(max(e.peak_rss_mb for e in self.runs["sqlite"]))
        self._ratio("vs_copy", "sqlite", "copy")
        self._ratio("vs_quix", "sqlite", "quix")
        self._ratio("vs_faststream", "sqlite", "faststream_single")
        self._ratio("vs_faststream_batch", "sqlite", "faststream_batch")
        self._ratio("postgresql_vs_sqlite", "postgresql", "sqlite")

    def scale(self) -> None:
        workload = Workload(self.options.callbacks * _SCALE)
        with stage(self.servers) as at:
            at.start_worker()
            run = drain(at, workload, workload.callbacks(), is_copy=False)
        _say(f"{_SCALE} times", "sqlite", run)
        self.figures["scaled_per_second"] = round(run.per_second)
        self.figures["scaled_peak_rss_mb"] = round(run.peak_rss_mb)
        self._ratio("scaled_vs_sqlite", "scaled", "sqlite")

    def latency(self) -> None:
        with stage(self.servers) as at:
            at.start_worker()
            lone_ms = steady.latencies_ms(at, Workload(20, seed=2), per_second=2)
            self.figures["lone_p50_ms"] = round(median(lone_ms))
            self.figures["idle_cpu_percent"] = round(steady.idle_percent(at, seconds=20), 1)
        with stage(self.servers) as at:
            at.start_worker()
            found_ms = steady.latencies_ms(at, Workload(self.options.seconds * 1000), 1000)
        self.figures["p50_ms"] = round(median(found_ms))
        self.figures["p99_ms"] = round(sorted(found_ms)[len(found_ms) * 99 // 100])

    def receiver(self) -> None:
        with stage(self.servers, receiver={"listen": f"127.0.0.1:{free_port()}"}) as at:
            workload = Workload(self.options.callbacks // 5)
            self.figures["receiver_per_second"] = round(steady.receiver_per_second(at, workload))

    def _drain(self, name: str, workload: Workload, records: list) -> Drained:
        on_postgres = name in ("postgresql", "two_workers")
        with ExitStack() as stack:
            url = stack.enter_context(empty_database(self.postgres_url)) if on_postgres else None
            at = stack.enter_context(
                stage(self.servers, **({"store": {"url": url}} if url else {}))
            )
            if name == "sqlite" or on_postgres:
                workers = 2 if name == "two_workers" else 1
                for _ in range(workers):
                    at.start_worker()
                at.wait_until(lambda: at.output().count('"assigned"') >= workers)
            else:
                python = sys.executable if name == "copy" else self.options.peers_python
                at.start(python, "-m", f"bench.contestants.{name}")
            run = drain(at, workload, records, is_copy=name == "copy")
            if name in ("sqlite", "postgresql"):
                size = asyncio.run(_database_bytes(url)) if url else _file_bytes(at)
                payments = len({each.reference for each in workload.plan})
                self.figures[f"{name}_bytes_per_payment"] = round(size / payments)
            return run

    def _ratio(self, figure: str, ours: str, theirs: str) -> None:
        rates = [self.figures.get(f"{name}_per_second") for name in (ours, theirs)]
        if all(rates):
            self.figures[figure] = round(rates[0] / rates[1], 2)


def _file_bytes(at) -> int:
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


def _say(when: str, name: str, run: Drained) -> None:
    figures = f"{run.per_second:8,.0f}/s {run.cpu_us_each:6.1f} µs CPU {run.peak_rss_mb:5.0f} MB"
    print(f"{when:9} {name:18} {figures}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--callbacks", type=int, default=200_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=30, help="of steady traffic")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS)
    parser.add_argument("--peers-python", default=sys.executable)
    options = parser.parse_args()
    with local_broker() as broker, PostgresServer() as postgres:
        if not broker.is_apache_kafka:
            raise SystemExit("The benchmark needs Apache Kafka: install Java 17+ and Maven.")
        bench = Bench(options, broker.bootstrap_servers, postgres.url)
        bench.race()
        print(*(f"{name}={value}" for name, value in bench.figures.items()), flush=True)
        for part in ("latency", "receiver", "scale"):
            if part in options.only:
                known = set(bench.figures)
                getattr(bench, part)()
                print(*(f"{k}={v}" for k, v in bench.figures.items() if k not in known), flush=True)
    print(json.dumps(bench.figures))


main()
