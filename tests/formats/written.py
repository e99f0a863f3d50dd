"""Stores and topics that releases wrote under tools/released_traffic, with each order's truth."""

import json
import sqlite3
import sys
from contextlib import asynccontextmanager, closing
from itertools import count
from pathlib import Path
from types import ModuleType, SimpleNamespace

import asyncpg

from minorunit.store.store import open_store
from tests.support.desk import Desk, desk_config, movement
from tests.support.services import free_port
from tools.released_traffic.subscribers_view import events_of, view_of


class Written:
    def __init__(self, name):
        self.name = name
        self.folder = Path(__file__).parent / name

    def records(self, name):
        lines = (self.folder / f"{name}.jsonl").read_text().splitlines()
        return [json.loads(each) for each in lines]

    def values(self, topic):
        return [json.loads(each["value"]) for each in self.records(topic)]

    def accounts(self):
        """No callback here makes a provider's API be asked. If one did, nothing would answer."""
        api = {"api_url": f"http://127.0.0.1:{free_port()}"}
        return {
            name: account | api if account["provider"] in ("paypal", "paddle") else account
            for name, account in json.loads((self.folder / "accounts.json").read_text()).items()
        }

    def orders(self, *, is_wrong=None):
        """By reference. tools/released_traffic/truth.py has the fields."""
        rows = [SimpleNamespace(**each) for each in self.records("truth")]
        # 0.1.0 did not note a tip, so a late one cannot be told from one that its event had.
        rows = [each for each in rows if not (each.predates_status and each.needs)]
        return {each.reference: each for each in rows if is_wrong in (None, each.is_wrong)}

    def mendable(self):
        """The wrong orders of which the store has all the facts."""
        return {name: e for name, e in self.orders(is_wrong=True).items() if not e.needs}

    def callback_of(self, event):
        by_offset = {each["offset"]: each["value"] for each in self.records("raw")}
        return by_offset[event["source"]["offset"]].encode()

    def letter(self, provider_payment_id, kind="payment"):
        found = {
            each["id"]: each
            for each in self.values("dead-letters")
            if (each["provider_payment_id"], each["kind"]) == (provider_payment_id, kind)
        }
        (only,) = found.values()
        return only

    def event_class(self):
        name, path = f"released_event_{self.folder.parent.name}", self.folder / "event.py.txt"
        module = sys.modules[name] = ModuleType(name)
        # Pydantic reads the fields' docstrings from the file.
        module.__file__ = str(path)
        exec(compile(path.read_text(), path, "exec"), module.__dict__)
        return module.Event

    def event_schema(self):
        return json.loads((self.folder / "event.schema.json").read_text())

    async def load_store(self, settings):
        """Into an empty database."""
        if settings.sqlite_path:
            with closing(sqlite3.connect(settings.sqlite_path)) as database:
                database.executescript((self.folder / "sqlite.sql").read_text())
            return
        connection = await asyncpg.connect(settings.url.get_secret_value())
        try:
            await connection.execute((self.folder / "postgresql.sql").read_text())
        finally:
            await connection.close()

    async def loaded_config(self, store_url):
        config = desk_config(store={"url": store_url}, accounts=self.accounts())
        await self.load_store(config.settings.store)
        return config


OF_0_1_0 = Written("v1/traffic")
"""It has no table of the truth."""
WRONG_OF_0_1_0 = Written("v1/wrong-books")
OF_0_2_0 = Written("v2/traffic")
OF_BOTH = Written("v2/upgraded")
WITH_TRUTH = {each.name: each for each in (WRONG_OF_0_1_0, OF_0_2_0, OF_BOTH)}


class Upgraded:
    """A desk on a migrated store, and what a subscriber has from the old events and the new."""

    def __init__(self, written, desk):
        self.written, self.desk = written, desk
        self.old_events = written.values("events")
        self._orders = written.orders()

    def new_events(self, reference=None):
        events = [each.model_dump(mode="json") for each in self.desk.events]
        return events if reference is None else events_of(events, *self._names(reference))

    def last_old_event(self, reference):
        return events_of(self.old_events, reference)[-1]

    def told(self, references):
        """The net and the status of each."""
        events = self.old_events + self.new_events()
        views = {each: view_of(events, *self._names(each)) for each in references}
        return {name: (view.net_minor, view.status) for name, view in views.items()}

    def truth(self, references):
        """0.1.0 told no status, so none is due for its orders until they have a new event."""
        found = {}
        for order in map(self._orders.get, references):
            is_untold = order.predates_status and not self.new_events(order.reference)
            found[order.reference] = order.net_minor, None if is_untold else order.status
        return found

    def shipped(self):
        return sorted(each.reference for each in self.desk.events if each.ship)

    async def listed(self):
        return {each.reference for each in await self.desk.audit()}

    async def attempt(self, reference):
        """A new callback for the order, which moves no money."""
        last, own_id = self.last_old_event(reference), f"attempt-{reference}"
        fields = {"reference": reference, "livemode": last["livemode"]}
        pending = movement("payment.pending", own_id, 1, last["amount"]["currency"], **fields)
        await self.desk.tell(pending, account=last["account"])

    async def one_by_one(self, *callbacks):
        return [outcome for each in callbacks for outcome in await self.desk.tell(each)]

    async def send_what_the_store_lacks(self):
        await self.one_by_one(*(each for order in self._orders.values() for each in order.needs))

    def _names(self, reference):
        order = self._orders.get(reference)
        return reference, order.unnamed_ids if order else ()


@asynccontextmanager
async def upgraded(written, config):
    """What a worker does at its start is done, and its outcomes are in `at_start`."""
    settings = config.settings
    async with open_store(settings.store, create=True, accounts=settings.accounts) as store:
        books = Upgraded(written, Desk(store, config))
        # Later than the records on the released topics.
        books.desk._offsets = count(1000)
        books.at_start = await books.desk.tell()
        books.events_at_start, books.desk.events = books.desk.events, []
        yield books
