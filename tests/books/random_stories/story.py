"""One random story: what happens, when it is delivered, and the checks after every step."""

import time
import traceback
from itertools import groupby
from random import Random

from tests.books.random_stories import setups
from tests.books.random_stories.books import check_books
from tests.books.random_stories.happenings import PRICES_MINOR, Happenings, some_orders
from tests.books.random_stories.logs import event_line, letter_line
from tests.books.random_stories.memory import Memory
from tests.books.random_stories.operator import Operator
from tests.books.random_stories.provider import Provider
from tests.books.random_stories.subscriber import Subscriber
from tests.books.random_stories.truth import EUR_PER_USD
from tests.support.desk import Desk

_TWO_DAYS_MS = 2 * 86_400_000
_QUOTE = {"currency": "EUR", "rate": EUR_PER_USD, "captured_at": "2026-01-01T00:00:00Z"}


class Story:
    """The seed decides all of it. The store must be empty."""

    def __init__(self, store, seed):
        self.seed, self.random = seed, Random(seed)
        random, dialect = self.random, setups.dialect_of(seed)(self.random)
        setup = setups.choose(random, dialect)
        self.desk = Desk(store, setup.config)
        self.accounts, self.publishing_account = setup.accounts, setup.publishing_account
        self.tolerance_minor = setup.tolerance_minor
        self.orders = {each.reference: each for each in some_orders(random, dialect)}
        self.provider = Provider(dialect, random)
        self.memory = Memory(list(self.orders.values()))
        self.subscriber = Subscriber(self)
        self.operator = Operator(self)
        self.log = [f"seed {seed}: {dialect}; {setup}"]
        self.faults = {}
        """By kind, the first of each."""
        self.open_letters = []
        self.is_waiting = False
        self.tied = set()
        """Payments whose invoice and intent a webhook or an operator has tied."""
        self.placed = set()
        """Payments whose order a webhook or an operator has named."""
        self.disordered = set()
        """Payments whose webhooks came out of order, or had to wait or be held."""
        self._sent = []
        self._lateness = random.choice([0, 0.3, 0.6, 0.9])

    def chance(self, probability):
        return self.random.random() < probability

    def fault(self, kind, detail):
        if kind not in self.faults:
            self.faults[kind] = detail
            self.log.append(f"  !! {kind}: {detail}")

    def payments_of(self, order, is_live):
        every = self.provider.payments.values()
        return [each for each in every if each.is_live == is_live and order in each.shares_minor]

    def lets_by(self, payment):
        """With no record, a free payment is then admitted, and has no status to publish yet."""
        return self.desk.config.accounts.get(payment.account).unmatched == "publish"

    def is_joined(self, payment):
        """Whether all that was told of it can be known for one payment's."""
        if payment.way != "invoice" or payment in self.tied:
            return True
        return all(each.what == "invoice" for each in self._sent if each.payment is payment) and (
            not (payment.refunds or payment.disputes)
        )

    async def play(self):
        try:
            await self._play()
        except Exception as error:
            self.fault(f"{type(error).__name__} is raised", traceback.format_exc())
        return self

    async def _play(self):
        happenings = Happenings(self)
        for order in self.orders.values():
            if self.chance(0.85):
                await self.set_price(order, order.price_minor)
        await self._go_on(happenings, self.random.randint(1, 6))
        if not await self._finish():
            return
        if self.chance(0.1):
            await self._prune()
            await self._go_on(happenings, self.random.randint(1, 3))
            if not await self._finish():
                return
        await self._redeliver_all()

    async def _go_on(self, happenings, count):
        for _ in range(count):
            happenings.next()
            due = [e for e in self.provider.unsent if not (e.is_withheld or self._is_late())]
            await self.send(due)
            if self._sent and self.chance(0.1):
                await self.send([self.random.choice(self._sent)])
            if self.chance(0.35):
                await self.end_waits()
            if self.chance(0.15):
                await self._change_price()
            if self.open_letters and self.chance(0.3):
                await self.operator.deal_with_one()

    def _is_late(self):
        return self.chance(self._lateness)

    async def _finish(self):
        """Every fact comes, but for the ties that never do. False if dead letters stay open."""
        await self.send_all()
        for order in self.orders.values():
            if not order.told_prices_minor and self.chance(0.7):
                await self.set_price(order, order.price_minor)
        if self.chance(0.7) and not await self.operator.settle():
            return False
        await self.end_waits()
        await self.send(
            [e for e in self.provider.unsent if e.payment.is_divided or self.chance(0.5)]
        )
        if self.chance(0.15):
            await self._change_price()
        await self.send_all()
        return await self.operator.settle()

    async def _change_price(self):
        order = self.random.choice(list(self.orders.values()))
        # Lowered by an item, as a refund may be.
        lowered = [
            order.price_minor - each for each in (100, 400) if order.price_minor > each + 200
        ]
        await self.set_price(order, self.random.choice([*PRICES_MINOR, *lowered, None]))

    async def _prune(self):
        """Years pass, so no webhook from before comes again."""

        def is_awaited(order):
            standing = self.subscriber.standing(order, True, None)
            return standing.status == "part_paid" and not standing.was_paid

        def is_counted(payment):
            is_stray = payment in self.subscriber.strays
            return self.is_joined(payment) and not (is_stray or payment.is_divided)

        self.memory.note_pruning(self.provider.payments.values(), is_awaited, is_counted)
        for order in self.memory.forgettable_orders:
            order.has_record = False
        self.provider.unsent.clear()
        self._sent.clear()
        await self.desk.prune(int(time.time() * 1000) + _TWO_DAYS_MS)
        await self.step("prune", self.desk.tell())

    async def _redeliver_all(self):
        count = len(self.desk.events)
        self.random.shuffle(self._sent)
        for account in self.accounts:
            if told := [each.worded for each in self._sent if each.payment.account == account]:
                await self.step(
                    f"{account} sends all again", self.desk.tell(*told, account=account)
                )
        await self.end_waits()
        if len(self.desk.events) > count:
            self.fault("redelivery publishes", self.desk.events[count].type)
        if self.open_letters:
            self.fault("redelivery opens a dead letter", self.open_letters[0].reason)

    async def send_all(self):
        await self.send([each for each in self.provider.unsent if not each.is_withheld])

    async def send(self, news):
        """In batches of any size. Waits may run out between them."""
        if self._lateness:
            self.random.shuffle(news)
        while news:
            size = self.random.choice([1, 1, 2, 4])
            for account, batch in groupby(news[:size], lambda each: each.payment.account):
                await self._send_batch(account, list(batch))
            news = news[size:]
            if news and self.chance(0.12):
                await self.end_waits()

    async def _send_batch(self, account, batch):
        for news in batch:
            payment, unsent = news.payment, self.provider.unsent
            if news in unsent:
                if news is not self.provider.unsent_of(payment)[0]:
                    self.disordered.add(payment)
                unsent.remove(news)
                self._sent.append(news)
            if news.ties:
                self.tied.add(payment)
            if news.reference in self.orders:
                self.placed.add(payment)
        what = f"{account}: " + "\n   and ".join(map(str, batch))
        await self.step(what, self.desk.tell(*[each.worded for each in batch], account=account))
        if self.is_waiting or self.open_letters:
            self.disordered.update(each.payment for each in batch)

    async def end_waits(self):
        if self.is_waiting:
            await self.step("waits run out", self.desk.end_waits())

    async def set_price(self, order, price_minor):
        """None withdraws the record."""
        order.has_record = price_minor is not None
        if price_minor is not None:
            order.price_minor = price_minor
            order.told_prices_minor.append(price_minor)
        terms = {
            "allow_partial": order.allow_partial,
            "recurring": order.recurring,
            "basis": order.by_subtotal and "subtotal",
            "fx": order.has_quote and _QUOTE,
        }
        terms = {name: value for name, value in terms.items() if value}
        count = len(self.desk.events)
        doing = self.desk.expect(price_minor, reference=order.reference, **terms)
        await self.step(" ".join([f"expect {order.reference} {price_minor}", *terms]), doing)
        if price_minor is None and len(self.desk.events) > count:
            self.fault("a withdrawal publishes", order.reference)

    async def step(self, what, doing):
        desk = self.desk
        events_before, letters_before = len(desk.events), len(desk.letters)
        self.log.append(what)
        self.log[-1] += f" -> {' '.join(await doing)}"
        for event in desk.events[events_before:]:
            self.log.append(event_line(event))
            self.subscriber.read(event)
        self.log += map(letter_line, desk.letters[letters_before:])
        self.open_letters = await desk.open_letters()
        self.is_waiting = bool(await desk.store.query("SELECT 1 FROM waiting LIMIT 1"))
        if not self.is_waiting:
            check_books(self, self.open_letters)
        if findings := await desk.audit():
            self.fault("the audit finds something", "; ".join(map(str, findings)))
