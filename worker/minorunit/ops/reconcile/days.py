"""Reads some days from the store and from the normalized topic."""

import asyncio
import heapq
from collections.abc import AsyncGenerator, AsyncIterator, Collection, Sequence
from contextlib import closing
from datetime import datetime
from typing import Any
from zlib import crc32

import orjson

from minorunit.clock import now_ms
from minorunit.config import Settings
from minorunit.contracts.problems import did_you_mean
from minorunit.contracts.times import DAY_MS, to_ms
from minorunit.kafka.scan import scan
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import InvalidInput
from minorunit.ops.reconcile.comparison import Comparison, Side
from minorunit.ops.reconcile.report import Reconciliation, Unpaid
from minorunit.ops.reconcile.scope import Scope
from minorunit.ops.samples import SAMPLE_PREFIX
from minorunit.pipeline.pipeline import policy_of
from minorunit.pipeline.rows import LoggedEvent
from minorunit.pipeline.stages import InputRecord
from minorunit.rules.admission.awaited import outstanding
from minorunit.rules.stored import Order
from minorunit.store import reports, search
from minorunit.store.database import Connection, Row
from minorunit.store.outbox import unsent_ids
from minorunit.store.store import Store

_CLOCK_SKEW_MS = 3_600_000


class _Stepwise:
    """Each statement is a transaction of its own."""

    def __init__(self, store: Store) -> None:
        self._store = store

    async def fetch(self, sql: str, *parameters: Any) -> Sequence[Row]:
        return await self._store.query(sql, *parameters)


async def reconcile_days(
    settings: Settings, store: Store, scope: Scope, limit: int
) -> Reconciliation:
    """`limit` bounds the orders and the differences that are listed. All are counted."""
    await _require_account(settings, store, scope.account)
    report, since_ms = Reconciliation(scope), scope.span_ms[0]
    with closing(Comparison()) as comparison:
        # One snapshot, so that the counts add up while the workers go on.
        async with store.database.reading() as connection:
            unsent = await unsent_ids(connection)
            await _add_counts(report, connection, settings)
            await _add_unpaid(report, connection, settings, limit)
            async for events in _events(connection, settings, scope):
                _note(comparison, "store", events)
                for event in events:
                    report.add_event(event)
                    since_ms = min(since_ms, event.published_at_ms)

        topic, span = settings.kafka.normalized_topic, scope.span_ms
        async for records in scan(settings.kafka, topic, since_ms=since_ms - _CLOCK_SKEW_MS):
            ours = list(filter(None, (_if_received(e, span, scope.account) for e in records)))
            report.events_on_topic += len(ours)
            comparison.add("topic", ours)

        # In a thread, since a worker's console may be what asks.
        if await asyncio.to_thread(lambda: any(comparison.differences(unsent))):
            async with store.database.reading() as connection:
                async for events in _events(connection, settings, scope):
                    _note(comparison, "store_later", events)
        await asyncio.to_thread(_add_differences, report, comparison, unsent, limit)
    return report


async def movements(
    settings: Settings, store: Store, scope: Scope
) -> AsyncGenerator[list[LoggedEvent], None]:
    """Every event, in the order of receipt. No transaction stays open while the caller writes."""
    await _require_account(settings, store, scope.account)
    async for events in _events(_Stepwise(store), settings, scope):
        yield events


async def _require_account(settings: Settings, store: Store, name: str) -> None:
    """One that was removed from the configuration is still known by its payments."""
    if name and name not in settings.accounts:
        stored = {each[:-1].partition(":")[0] for each in await search.key_prefixes(store)}
        if name not in stored:
            known = sorted({*settings.accounts, *stored} - {""})
            advice = did_you_mean(name, known) or f"; the accounts are {', '.join(known)}"
            raise InvalidInput(f"there is no account {shown(name)}{advice}")


async def _events(
    reader: reports.Reader, settings: Settings, scope: Scope
) -> AsyncIterator[list[LoggedEvent]]:
    tests = {name for name, account in settings.accounts.items() if account.mode == "test"}
    async for events in reports.events_received(reader, *scope.span_ms):
        for event in events:
            # An event from before the log said so goes by its account's mode.
            event.is_test |= event.net_change_minor is None and event.account in tests
        yield [each for each in events if scope.account in ("", each.account)]


def _note(comparison: Comparison, side: Side, events: list[LoggedEvent]) -> None:
    comparison.add(side, ((each.id, each.reference, each.checksum) for each in events))


def _add_differences(
    report: Reconciliation, comparison: Comparison, unsent: Collection[str], limit: int
) -> None:
    for difference in comparison.differences(unsent):
        report.difference_count += 1
        if len(report.differences) < limit:
            report.differences.append(difference)
    report.events_being_published = comparison.count_unpublished(unsent)


async def _add_counts(report: Reconciliation, connection: Connection, settings: Settings) -> None:
    account, span = report.scope.account, report.scope.span_ms
    providers = {name: each.provider for name, each in settings.accounts.items()}
    own_provider = providers.get(account)
    for tally in await reports.tallies(connection, *span):
        if account and tally.account != account:
            # The store's version 1 counted by provider, which will do for its only account.
            if tally.account or not tally.provider or own_provider not in (None, tally.provider):
                continue
            if list(providers.values()).count(tally.provider) != 1 or own_provider is None:
                report.has_counts = False
                continue
        # Events are counted from the event log itself.
        if tally.outcome != "event":
            report.callbacks[tally.outcome] += tally.callbacks
        if tally.outcome == "ignored":
            report.ignored_types[tally.provider, tally.detail] += tally.callbacks
    report.callbacks["waiting"] = await reports.waiting_count(connection, *span, account)
    for provider, currency, is_test, minor in await reports.held_minor(connection, *span, account):
        report.sums_of(provider, currency, is_test)["held"] = int(minor)


async def _add_unpaid(
    report: Reconciliation, connection: Connection, settings: Settings, limit: int
) -> None:
    policy, account, days = policy_of(settings), report.scope.account, report.scope.unpaid_days
    oldest_ms = 0 if days is None else now_ms() - days * DAY_MS
    # Test money pays no order, unless there is no other.
    only_tests = {each.mode for each in settings.accounts.values()} == {"test"}
    async for reference, order in reports.all_orders(connection):
        owed = outstanding(order, policy, only_tests or _is_sample(reference, order))
        terms = order.payment_terms or order.payout_terms
        if not (owed and terms) or (account and terms.account not in (None, account)):
            continue
        report.unpaid_count += 1
        if order.expected_since_ms < oldest_ms:
            report.abandoned_count += 1
        else:
            keep = heapq.heappush if len(report.unpaid) < limit else heapq.heappushpop
            keep(report.unpaid, Unpaid(order.expected_since_ms, reference, *owed))
    report.unpaid.sort(key=lambda each: (-each.since_ms, each.reference))


def _is_sample(reference: str, order: Order) -> bool:
    return order.live is None and reference.startswith(SAMPLE_PREFIX)


def _if_received(
    record: InputRecord, span: tuple[int, int], account: str
) -> tuple[str, str | None, int] | None:
    """A record that is no event of ours is every account's, on the day when it was written."""
    value = record.value or b""
    try:
        event = orjson.loads(value)
        event_id, reference = str(event["id"]), event["reference"] and str(event["reference"])
        time_ms = to_ms(datetime.fromisoformat(event["received_at"]))
        if account and event["account"] != account:
            return None
    except (ValueError, KeyError, TypeError):
        event_id, reference = f"{record.topic}/{record.partition}@{record.offset}", None
        time_ms = record.timestamp
    return (event_id, reference or None, crc32(value)) if span[0] <= time_ms < span[1] else None
