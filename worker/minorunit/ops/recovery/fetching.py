"""Asks one account's provider, and keeps what the store lacks."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import msgspec

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Refusal
from minorunit.contracts.times import DAY_MS, from_ms
from minorunit.money import MoneyError
from minorunit.money.errors import shown
from minorunit.ops.recovery.client import paced_client
from minorunit.ops.recovery.known import Standing, standings
from minorunit.ops.recovery.report import AccountReport, Report
from minorunit.ops.recovery.spool import Spool
from minorunit.pipeline.intake import Intake
from minorunit.pipeline.reader import read_arrivals
from minorunit.pipeline.recovered import SOURCE
from minorunit.pipeline.stages import Item, Past
from minorunit.providers.kit.asking import Api, CannotAsk
from minorunit.providers.kit.provider import Account
from minorunit.providers.kit.recovery import PENDING, Fetched, NoId, Unpaid
from minorunit.store.database import StoreError
from minorunit.store.store import Store

_STEP_OBJECTS = 50
_MOST_FAILURES_IN_A_ROW = 5
_MOST_ERRORS = 20
_SHORTEST_TIMEOUT_SECONDS = 20

_as_json = msgspec.json.Encoder(decimal_format="number").encode


@dataclass(slots=True)
class Search:
    """An error of one account is noted in the report, and stops no other."""

    config: Config
    store: Store
    spool: Spool
    report: Report

    async def by_time(self, account: Account, since_ms: int, until_ms: int) -> None:
        recovery = account.provider.recovery
        assert recovery is not None and recovery.by_time is not None
        since_ms = self._within_memory(account, since_ms, recovery.kept_days)
        async with self._asking(account) as (api, sieve):
            if since_ms < until_ms:
                await sieve.take(recovery.by_time(api, since_ms, until_ms), recovery.lists_events)

    async def by_order(self, account: Account, orders: AsyncIterator[Unpaid]) -> None:
        recovery = account.provider.recovery
        assert recovery is not None and recovery.by_order is not None
        failures = without_id = 0
        async with self._asking(account) as (api, sieve):
            counts, errors = sieve.report.counts, sieve.report.errors
            async for order in orders:
                try:
                    counts["not_found"] += not await sieve.take(recovery.by_order(api, order))
                    failures = 0
                except NoId:
                    without_id += 1
                except (Refusal, MoneyError) as error:
                    failures += 1
                    if failures == _MOST_FAILURES_IN_A_ROW:
                        raise CannotAsk(f"{_why(error)}, for {failures} orders in a row") from None
                    if len(errors) < _MOST_ERRORS:
                        asked = f"{account.provider.title} about {shown(order.reference)}"
                        errors.append(f"could not ask {asked}: {_why(error)}")
        if without_id:
            self.report.warnings.append(
                f"{account.name}: {without_id:,} order(s) were left out. {account.provider.title} "
                "can only be asked by its own id, which their records must give as "
                "provider_payment_id."
            )

    def _within_memory(self, account: Account, since_ms: int, kept_days: int | None) -> int:
        retention_days = self.config.settings.store.retention_days
        for days, why in (
            (kept_days, f"{account.provider.title} keeps only {kept_days} days"),
            (retention_days, f"the store recognises a repeat for only {retention_days} days"),
        ):
            if days and since_ms < now_ms() - days * DAY_MS:
                since_ms = now_ms() - days * DAY_MS
                self.report.warnings.append(
                    f"{account.name}: {why}, so nothing before "
                    f"{from_ms(since_ms):%Y-%m-%d %H:%M} UTC was asked for."
                )
        return since_ms

    @asynccontextmanager
    async def _asking(self, account: Account) -> AsyncIterator[tuple[Api, "_Sieve"]]:
        provider, settings = account.provider, self.config.settings
        recovery = provider.recovery
        assert recovery is not None
        report = self.report.accounts.setdefault(
            account.name, AccountReport(account.name, provider.name)
        )
        sieve = _Sieve(self, account, report)
        rate = settings.accounts[account.name].recover_requests_per_second
        if rate is None and account.mode == "test":
            rate = recovery.test_requests_per_second
        timeout_seconds = max(settings.lookups.timeout_seconds, _SHORTEST_TIMEOUT_SECONDS)
        async with paced_client(rate or recovery.requests_per_second, timeout_seconds) as client:
            try:
                yield Api(account, recovery.sign_in, client.send, sieve.knows, now_ms), sieve
            except StoreError:
                raise
            except Exception as error:
                report.errors.append(f"could not ask {provider.title}: {_why(error)}")
                report.is_cut_short = True


def _why(error: Exception) -> str:
    if isinstance(error, Refusal):
        return error.message
    # A bug's own text could hold a key.
    is_ours = isinstance(error, CannotAsk | MoneyError)
    return str(error) if is_ours else f"its recovery raised {type(error).__name__}"


class _Sieve:
    """Reads fetched objects as a worker will, and spools those that tell of something new."""

    def __init__(self, search: Search, account: Account, report: AccountReport) -> None:
        self.report = report
        self._store, self._spool, self._account = search.store, search.spool, account
        self._intake = Intake(search.config.accounts, search.config.settings.limits.max_body_bytes)
        self._warnings, self._cpu = search.report.warnings, asyncio.Lock()

    async def take(self, objects: Fetched, are_events: bool = False) -> int:
        """Returns how many there were. What came before an error is kept."""
        before, step = self.report.fetched, []
        try:
            async for each in objects:
                self.report.fetched += 1
                step.append(each)
                if len(step) == _STEP_OBJECTS:
                    full, step = step, []
                    await self._sift(full, are_events)
        except Exception:
            await self._sift(step, are_events)
            raise
        await self._sift(step, are_events)
        return self.report.fetched - before

    async def knows(self, fetched: dict[str, Any]) -> bool:
        told = await self._read([fetched])
        found = await standings(self._store, told)
        return all(
            standing == "known" or _is_pending(each)
            for each, standing in zip(told, found, strict=True)
        )

    async def _read(self, objects: list[dict[str, Any]]) -> list[Item]:
        arrivals = []
        for number, each in enumerate(objects):
            callback = Callback(_as_json(each), now_ms(), account=self._account.name)
            arrivals.append(self._intake.arrival(callback, (SOURCE, 0, number)))
            arrivals[-1].past = Past(verified=True, recovered=True)
        return await read_arrivals(arrivals, None, self._cpu)

    async def _sift(self, objects: list[dict[str, Any]], are_events: bool) -> None:
        if not objects:
            return
        told = await self._read(objects)
        found: list[Standing] = await standings(self._store, told)
        if not are_events:
            # It is asked about again, and a webhook may never have told of this state.
            found = ["waiting" if _is_pending(e) else s for e, s in zip(told, found, strict=True)]
        for _, group in groupby(zip(told, found, strict=True), lambda pair: pair[0].arrival.source):
            of_object, own = zip(*group, strict=True)
            if "untied" in own:
                self._warn_of_total(of_object[0])
            elif "new" in own:
                self._spool.add(of_object[0])
            else:
                self.report.counts.update(known=own.count("known"), pending=own.count("waiting"))

    def _warn_of_total(self, told: Item) -> None:
        assert isinstance(told.reading, Movement)
        if len(self._warnings) < _MOST_ERRORS:
            self._warnings.append(
                f"{self._account.name}: the refunded total of {shown(told.reading.reference)}, "
                f"{told.reading.refunded_total}, was left out, since the order has a refund here "
                "that may be part of it. Compare the two."
            )


def _is_pending(told: Item) -> bool:
    reading = told.reading
    if isinstance(reading, Ignored):
        return reading.event_type == PENDING
    return isinstance(reading, Movement) and reading.status == "pending"
