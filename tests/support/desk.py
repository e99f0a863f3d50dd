"""The real pipeline and store with no broker, fed with movements or envelopes."""

import json
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from operator import attrgetter
from types import SimpleNamespace

from pydantic import TypeAdapter

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event
from minorunit.contracts.expected import expected_from_fields
from minorunit.contracts.movement import Movement
from minorunit.money import Money
from minorunit.ops.audit.checking import findings
from minorunit.ops.audit.mending import ask_to_mend, audited
from minorunit.ops.rebuild import from_topics
from minorunit.ops.wiring.offline import OfflineRun
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Arrival, Batch, Past
from minorunit.providers.stripe import Stripe
from minorunit.rules.book import DEFAULT_POLICY
from minorunit.store import dead_letters
from minorunit.store.dead_letters import Filter
from minorunit.store.retention import prune
from tests.support import traffic
from tests.support.installation import merged
from tests.support.stores import empty_store

NOW_MS = 1_767_225_600_000

_STRIPE = {"provider": "stripe", "secrets": [traffic.SECRET]}
_VALUES = {"accounts": {traffic.ACCOUNT: _STRIPE, "other": _STRIPE}}


def movement(type_, movement_id, amount_minor, currency="USD", **fields):
    """Of the order ord-1, unless `reference` says otherwise."""
    kind, status = type_.split(".")
    own_payment = movement_id if kind in ("payment", "payout") else "p1"
    return Movement(
        kind=kind,
        status=status,
        movement_id=movement_id,
        amount=None if amount_minor is None else Money(amount_minor, currency),
        **{"payment_id": own_payment, "reference": "ord-1", "event_type": "test", **fields},
    )


def paid(amount_minor, payment_id="p1", **fields):
    return movement("payment.succeeded", payment_id, amount_minor, **fields)


def refunded(amount_minor, refund_id="r1", **fields):
    return movement("refund.succeeded", refund_id, amount_minor, **fields)


def refund_failed(amount_minor, refund_id="r1", **fields):
    return movement("refund.failed", refund_id, amount_minor, reverses=True, **fields)


def refunded_up_to(before_minor, total_minor):
    """A running total. With `before_minor` None the rise is not told."""
    rise_minor = None if before_minor is None else total_minor - before_minor
    return refunded(rise_minor, "p1", refunded_total=Money(total_minor, "USD"))


_MOVEMENT = TypeAdapter(Movement)


class _ReadsMovements(Stripe):
    """A told movement is its own body, so that its dead letter can be replayed."""

    def normalize(self, delivery):
        if delivery.callback.body.startswith(b'{"kind"'):
            return _MOVEMENT.validate_json(delivery.callback.body)
        return super().normalize(delivery)


def _reading_movements(config):
    accounts = [
        replace(each, provider=_ReadsMovements()) if type(each.provider) is Stripe else each
        for each in config.accounts
    ]
    return replace(config, accounts=type(config.accounts)(accounts, config.accounts.topics))


class Desk:
    """Each call returns what became of things, in short: "event:matched", "waiting", a reason."""

    def __init__(self, store, config, source=None, lookups=None, **options):
        self.store = store
        self.config = config = _reading_movements(config)
        self.pipeline = Pipeline(config, lookups, source, **options)
        self.run = OfflineRun(self.pipeline, store)
        self.events = []
        self.letters = []
        self._offsets = count()

    def arrival(self, told, account=traffic.ACCOUNT):
        """`told` is a movement, an envelope, or the bytes of a record's value."""
        source = ("raw", 0, next(self._offsets))
        if isinstance(told, Movement):
            callback = Callback(_MOVEMENT.dump_json(told), NOW_MS, account=account)
            sender = self.config.accounts.get(account)
            return Arrival(callback, source, sender, replace(told), Past(verified=True))
        value = told if isinstance(told, bytes) else json.dumps(told).encode()
        return self.pipeline.intake.arrival(Callback(value, NOW_MS), source)

    async def tell(self, *told, account=traffic.ACCOUNT):
        return await self.process(Batch([self.arrival(each, account) for each in told]))

    async def expect(self, amount_minor, currency="USD", reference="ord-1", **more):
        """None withdraws it."""
        fields = traffic.expected(reference, amount_minor, currency, **more)
        expected = None if amount_minor is None else expected_from_fields(fields)
        version = (0, next(self._offsets), NOW_MS)
        return await self.process(Batch(expected=[(reference, expected, version)]))

    async def process(self, batch):
        return self._noted(await self.run.process(batch))

    async def end_waits(self):
        results = []
        while outcomes := await self.run.end_some_waits():
            results += self._noted(outcomes)
        return results

    async def replay(self, letter_id):
        await dead_letters.mark_for_replay(self.store, [letter_id], "ops", now_ms())
        return await self.tell()

    async def approve(self, letter_id):
        (letter,) = await dead_letters.by_ids(self.store, [letter_id])
        amount = Money(letter.received_minor, letter.currency)
        await dead_letters.approve(self.store, letter_id, amount, "ops", "agreed", now_ms())
        return await self.tell()

    async def attach(self, letter_id, reference):
        await dead_letters.attach(self.store, letter_id, reference, "ops", "a typo", now_ms())
        return await self.tell()

    async def split(self, letter_id, shares_minor):
        (letter,) = await dead_letters.by_ids(self.store, [letter_id])
        shares = {each: Money(minor, letter.currency) for each, minor in shares_minor.items()}
        await dead_letters.split(self.store, letter_id, shares, "ops", "a cart", now_ms())
        return await self.tell()

    async def audit(self):
        return [each async for each in findings(self.store, self.pipeline.policy)]

    async def mend(self):
        async with audited(self.store, self.pipeline.policy) as orders:
            await ask_to_mend(orders, self.store)
        return await self.tell()

    async def discard(self, letter_id):
        await dead_letters.discard(self.store, [letter_id], "ops", "dealt with", now_ms())
        return await self.tell()

    async def open_letters(self):
        return (await dead_letters.newest(self.store, Filter(states=("open",)), 10_000))[::-1]

    async def prune(self, before_ms):
        steps = prune(self.store, self.pipeline.policy, before_ms, self.pipeline.source)
        return [count async for count in steps]

    @property
    def totals(self):
        """As a subscriber that keeps the highest sequence has them."""
        latest = max(self.events, key=lambda event: event.sequence).totals
        return latest.captured_minor, latest.refunded_minor

    def _noted(self, outcomes):
        results = []
        for name, detail, record in map(attrgetter("name", "detail", "record"), outcomes):
            if name in ("event", "correction"):
                self.events.append(event := _held_to_its_model(Event, record))
                cause = event.correction
                results.append(f"correction:{cause}" if cause else f"event:{event.check.result}")
            elif name == "dead_letter":
                self.letters.append(_held_to_its_model(DeadLetter, record))
                results.append(detail)
            else:
                results.append(name)
        return results


def _held_to_its_model(model, record):
    assert json.loads(record).keys() == model.model_fields.keys()
    return model.model_validate_json(record)


async def rebuilt(events, letters, store):
    """Writes published records into a store, as `store rebuild` does. Expect the orders first."""
    records = [(each, SimpleNamespace(value=b"", timestamp=NOW_MS)) for each in events]
    await store.transact(partial(from_topics._restore_events, records, DEFAULT_POLICY))
    await from_topics.fit_payments(store, DEFAULT_POLICY)
    ordered = sorted(letters, key=lambda each: not from_topics._goes_first(each))
    bodies = {}
    for each in ordered:
        await store.transact(partial(from_topics._restore_letters, [each], bodies))
    return Desk(store, desk_config())


def desk_config(**sections):
    return Config.from_values(merged(_VALUES, sections))


@asynccontextmanager
async def open_desk(**sections):
    async with empty_store() as store:
        yield Desk(store, desk_config(**sections))
