"""Prometheus metrics. Every label's values come from the code or the configuration."""

import asyncio
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.reasons import Reason
from minorunit.expected.outages import failure_of
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from minorunit.ops.monitoring import backlog
from minorunit.ops.monitoring.health import Health
from minorunit.ops.monitoring.recovery import recovery_gauges
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.recovered import QUEUED
from minorunit.pipeline.stages import NO_PAST, Outcome
from minorunit.rules.admission.rulings import WaitCause
from minorunit.rules.difference.publisher import Cause
from minorunit.store.database import StoreError
from minorunit.store.store import Store

_LATENCY_BOUNDS_MS = (10, 25, 50, 100, 250, 500, 1000, 2500, 10_000, 60_000, 300_000, 3_600_000)
_WAIT_CAUSES = get_args(WaitCause)
_FAILURE_CAUSES = ("broker", "store", "fenced", "bug")
_NO_PROVIDER = "none"
_SCRAPE_SECONDS = 3.0


class Metrics(Collector):
    """Counts in plain integers, since a batch adds thousands of observations at once."""

    def __init__(
        self,
        config: Config,
        health: Health,
        store: Store,
        cluster: Cluster,
        source: ExpectedSource | None,
    ) -> None:
        self._source = source
        self._input_topics = config.settings.input_topics
        self._health, self._store, self._cluster = health, store, cluster
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        self.restarts = dict.fromkeys(_FAILURE_CAUSES, 0)
        self._outcomes: Counter[tuple[str, str, str]] = Counter()
        self._recovered: Counter[str] = Counter()
        self._corrections: Counter[str] = Counter(dict.fromkeys(get_args(Cause), 0))
        self.add_providers(config)
        self._latency_counts = [0] * (len(_LATENCY_BOUNDS_MS) + 1)
        self._latency_sum_ms = 0
        self._backlog: list[Metric] = []

    def add_providers(self, config: Config) -> None:
        """Every series starts at 0, or increase() would miss its first count."""
        kinds = [(name, "") for name in ("event", "duplicate", "ignored")]
        kinds += [("waiting", cause) for cause in _WAIT_CAUSES]
        kinds += [("dead_letter", reason.value) for reason in Reason]
        providers = sorted({_NO_PROVIDER, *(each.provider.name for each in config.accounts)})
        self._outcomes.update({(each, *kind): 0 for each in providers for kind in kinds})
        self._recovered.update(dict.fromkeys(config.settings.accounts, 0))

    def count(self, outcomes: Iterable[Outcome], published_at_ms: int) -> None:
        series = []
        for outcome in outcomes:
            name, arrival = outcome.name, outcome.item.arrival
            if cause := outcome.correction:
                self._corrections[cause] += 1
            if name == "correction" or (name == "waiting" and arrival.past.wait):
                continue
            reason = outcome.detail if name in ("dead_letter", "waiting") else ""
            series.append((arrival.provider or _NO_PROVIDER, name, reason))
            # A wait or a replay is not the worker's delay, and would drown what is.
            if name == "event" and arrival.past is NO_PAST:
                latency_ms = max(published_at_ms - arrival.callback.received_at_ms, 0)
                self._latency_counts[bisect_left(_LATENCY_BOUNDS_MS, latency_ms)] += 1
                self._latency_sum_ms += latency_ms
            elif name == "event" and arrival.past.recovered and arrival.account:
                self._recovered[arrival.account.name] += 1
        self._outcomes.update(series)

    async def render(self) -> bytes:
        """During an outage the gauges that cannot be read are left out, never left stale."""
        gauges: list[Metric] = []
        for read in (self._store_gauges, self._lag_gauges):
            with suppress(StoreError, BrokerError, TimeoutError):
                async with asyncio.timeout(_SCRAPE_SECONDS):
                    gauges += await read()
        self._backlog = gauges
        return generate_latest(self.registry)

    def collect(self) -> Iterator[Metric]:
        outcomes = CounterMetricFamily(
            "minorunit_outcomes",
            "What became of callbacks. reason is a dead letter's reason, or the cause of a wait.",
            labels=("provider", "outcome", "reason"),
        )
        for labels, count in self._outcomes.items():
            outcomes.add_metric(labels, count)
        yield outcomes

        corrections = CounterMetricFamily(
            "minorunit_corrections", "Events that are no new movement.", labels=("cause",)
        )
        for cause, count in self._corrections.items():
            corrections.add_metric((cause,), count)
        yield corrections

        recovered = CounterMetricFamily(
            "minorunit_recovered_events", "Events that came from asking.", labels=("account",)
        )
        for account, count in self._recovered.items():
            recovered.add_metric((account,), count)
        yield recovered

        restarts = CounterMetricFamily(
            "minorunit_partition_restarts", "Partition loops started anew.", labels=("cause",)
        )
        for cause, count in self.restarts.items():
            restarts.add_metric((cause,), count)
        yield restarts

        bounds = [*(str(each_ms / 1000) for each_ms in _LATENCY_BOUNDS_MS), "+Inf"]
        yield HistogramMetricFamily(
            "minorunit_latency_seconds",
            "From a callback's arrival to its committed event, without waits and replays.",
            buckets=list(zip(bounds, accumulate(self._latency_counts), strict=True)),
            sum_value=self._latency_sum_ms / 1000,
        )
        is_ready = not self._health.why_unready()
        yield GaugeMetricFamily("minorunit_ready", "1 while /readyz passes.", int(is_ready))
        yield GaugeMetricFamily(
            "minorunit_expected_source_failing",
            "1 while the SQL or HTTP source of expected amounts gives this worker no answer.",
            int(failure_of(self._source) is not None),
        )
        yield from self._backlog

    async def _store_gauges(self) -> list[Metric]:
        by_cause = await backlog.waiting_by_cause(self._store)
        by_reason = await backlog.open_dead_letters_by_reason(self._store)
        waiting = GaugeMetricFamily(
            "minorunit_waiting_callbacks", "Callbacks that wait, in the store.", labels=("cause",)
        )
        for cause in (*_WAIT_CAUSES, QUEUED):
            waiting.add_metric((cause,), by_cause[cause].callbacks if cause in by_cause else 0)
        age_ms = max((now_ms() - each.oldest_since_ms for each in by_cause.values()), default=0)
        oldest = GaugeMetricFamily(
            "minorunit_waiting_oldest_age_seconds", "The longest wait so far.", age_ms / 1000
        )
        letters = GaugeMetricFamily(
            "minorunit_open_dead_letters", "Open dead letters, in the store.", labels=("reason",)
        )
        for reason in Reason:
            letters.add_metric((reason.value,), by_reason.get(reason, 0))
        return [waiting, oldest, letters, *await recovery_gauges(self._store, self._recovered)]

    async def _lag_gauges(self) -> list[Metric]:
        lag = GaugeMetricFamily(
            "minorunit_lag_records",
            "Input records that the group has not decided yet.",
            labels=("topic", "partition"),
        )
        for each, count in (await backlog.lag_records(self._cluster, self._input_topics)).items():
            lag.add_metric((each.topic, str(each.number)), count)
        return [lag]
