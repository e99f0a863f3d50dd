"""A shop whose provider is a stand-in, and recovery with no broker."""

from contextlib import asynccontextmanager, closing
from dataclasses import dataclass

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.expected import expected_from_fields
from minorunit.lookups.client import LookupClient
from minorunit.money import Money
from minorunit.ops.recovery.fetching import Search
from minorunit.ops.recovery.handing import Run, rehearse
from minorunit.ops.recovery.report import Report
from minorunit.ops.recovery.request import Wanted, find_missing
from minorunit.ops.recovery.spool import Spool
from minorunit.pipeline.stages import Batch
from minorunit.providers.kit.declarations import SamplePayment
from minorunit.store.session import WOKEN_DUE_MS
from minorunit.store.store import scratch_store
from tests.support import traffic
from tests.support.desk import Desk
from tests.support.status_apis import STAND_INS
from tests.support.status_server import KEY, serving

HOUR_MS = 3_600_000


def account_at(api, **settings):
    return {
        "provider": api.provider,
        "verify": False,
        "secrets": ["made-up-secret"],
        "api_key": KEY,
        "api_url": api.url,
        "recover_requests_per_second": 10_000,
        **({"secrets": []} if api.provider == "pawapay" else {}),
        **api.settings,
        **settings,
    }


def sale_at(api, number, *, age_ms=HOUR_MS, refunded_minor=0):
    currency = api.account.provider.sample_currency
    time_ms = (now_ms() - age_ms) // 1000 * 1000 + number * 1000
    part = Money(refunded_minor, currency) if refunded_minor else None
    return SamplePayment(api.reference(number), Money(5000, currency), number, time_ms, part=part)


def expected_of(api, sale, amount_minor=5000, account="shop"):
    more = {"account": account, "provider_payment_ids": api.record_ids(sale)}
    return traffic.expected(sale.reference, amount_minor, sale.amount.currency, **more)


@dataclass
class Shop:
    api: object
    desk: Desk

    async def order(self, number, expected_minor=5000, *, is_paid=True, **how):
        sale = sale_at(self.api, number, **how)
        if is_paid:
            self.api.sales.insert(0, sale)
        expected = expected_from_fields(expected_of(self.api, sale, expected_minor))
        await self.desk.process(
            Batch(expected=[(sale.reference, expected, (0, number, sale.time_ms))])
        )
        return sale

    async def deliver(self, *sales):
        results = []
        for callback in (each for sale in sales for each in self.api.webhooks(sale)):
            callback.received_at_ms = now_ms()
            arrival = self.desk.pipeline.intake.arrival(callback, ("raw", 0, now_ms()))
            results += await self.desk.process(Batch([arrival]))
        return results

    async def recover(self, kind="recent", since_ms=None, until_ms=None, *, is_dry=False, **more):
        """The counts that are not zero, and the whole report as `self.report`."""
        desk, self.report = self.desk, Report()
        wanted = Wanted(kind, since_ms or now_ms() - 2 * HOUR_MS, until_ms or now_ms(), **more)
        with closing(Spool()) as spool:
            await find_missing(Search(desk.config, desk.store, spool, self.report), wanted)
            if is_dry:
                await rehearse(desk.config, desk.store, spool, self.report)
            else:
                run = Run(desk.store, self.report)
                for step in spool.steps(100):
                    await run.queue(step, WOKEN_DUE_MS)
                await desk.tell()
                await run.count()
        return dict(+self.report.accounts["shop"].counts)


@asynccontextmanager
async def shop_at(provider, store=None, sections=None, **settings):
    async with (
        serving(STAND_INS[provider]()) as api,
        scratch_store() as scratch,
        LookupClient(5, 4) as lookups,
    ):
        values = {"accounts": {"shop": account_at(api, **settings)}, **(sections or {})}
        desk = Desk(store or scratch, Config.from_values(values), lookups=lookups)
        api.account = desk.config.accounts.get("shop")
        yield Shop(api, desk)
