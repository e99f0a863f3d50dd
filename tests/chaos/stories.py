"""Seeded traffic that knows its own right result. It uses none of the product's code."""

import heapq
import json
import random
import time
from collections import Counter
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from tests.support import traffic

# How far apart, in orders, the records of one order may be sent.
_SPREADS = (0, 0, 3, 40, 400)
_CURRENCIES = ("USD", "EUR", "JPY", "XOF")
# Recent, or retention would prune what is logged of it.
_SIGNED_AT = int(time.time())


class Record(NamedTuple):
    topic: str
    """`raw` or `expected`."""
    partition: int
    value: bytes


@dataclass
class Order:
    currency: str
    events: Counter = field(default_factory=Counter)
    """Of (type, amount_minor)."""

    def total_minor(self, type_):
        return sum(amount * n for (each, amount), n in self.events.items() if each == type_)


@dataclass
class Truth:
    callbacks: int = 0
    orders: dict = field(default_factory=dict)
    letters: Counter = field(default_factory=Counter)
    """Of (reason, reference), or (reason, body) for what could not be read."""
    attempts: Counter = field(default_factory=Counter)
    """How often each of the unreadable ones was sent."""
    waiting: set = field(default_factory=set)
    """The references that are never expected."""


class Stories:
    """An endless stream. `truth` holds once `rest` has been sent too."""

    def __init__(self, seed, partitions):
        self.truth = Truth()
        self._random = random.Random(seed)
        self._partitions = partitions
        self._queue = []
        self._ties = count()
        self._number = 0
        self._plots = {
            self._paid: 40,
            self._refunded: 25,
            self._paid_in_parts: 8,
            self._paid_twice: 4,
            self._mismatched: 6,
            self._refunded_too_much: 3,
            self._forged: 5,
            self._garbage: 5,
            self._ignorable: 3,
            self._never_expected: 1,
        }

    def take(self, callbacks):
        """The next records, of which this many are callbacks."""
        records = []
        while callbacks:
            while not self._queue or self._queue[0][0] > self._number:
                self._start_order()
            records.append(heapq.heappop(self._queue)[-1])
            callbacks -= records[-1].topic == "raw"
        return records

    def rest(self):
        """What the orders that have begun still have to tell."""
        records, self._queue = [each[-1] for each in sorted(self._queue)], []
        return records

    def _start_order(self):
        self._number += 1
        self._reference = f"ord-{self._number}"
        self._spread = self._random.choice(_SPREADS)
        self._order = Order(self._random.choice(_CURRENCIES))
        self.truth.orders[self._reference] = self._order
        (plot,) = self._random.choices(list(self._plots), list(self._plots.values()))
        plot(self._random.randint(100, 500_000))

    def _paid(self, price_minor):
        self._expect(price_minor)
        if self._random.random() < 0.25:
            self._tell(self._intent("payment_intent.processing", "a", price_minor))
            self._order.events["payment.pending", price_minor] += 1
        self._pay("a", price_minor)
        self._order.events["payment.succeeded", price_minor] += 1

    def _refunded(self, price_minor):
        self._paid(price_minor)
        sizes = (price_minor // 3, price_minor // 7)
        amounts = self._random.choices(sizes, k=self._random.randint(1, 3))
        ways = self._random.choice([{"single"}, {"running"}, {"single", "running"}])
        before_minor = 0
        for number, amount_minor in enumerate(amounts):
            if "single" in ways:
                self._refund(number, amount_minor)
            if "running" in ways:
                charge = self._charge("a", price_minor)
                charge["amount_refunded"] = before_minor + amount_minor
                previous = {"amount_refunded": before_minor}
                self._tell(
                    traffic.stripe_event("charge.refunded", charge, previous_attributes=previous)
                )
            before_minor += amount_minor
            self._order.events["refund.succeeded", amount_minor] += 1

    def _paid_in_parts(self, price_minor):
        self._expect(price_minor, allow_partial=True)
        third_minor = price_minor // 3
        for name, part_minor in zip(
            "abc", (third_minor, third_minor, price_minor - 2 * third_minor), strict=True
        ):
            self._pay(name, part_minor)
            self._order.events["payment.succeeded", part_minor] += 1

    def _paid_twice(self, price_minor):
        self._paid(price_minor)
        self._pay("b", price_minor)
        self.truth.letters["overpaid", self._reference] += 1

    def _mismatched(self, price_minor):
        if self._random.random() < 0.3:
            reason, paid_minor = "currency_mismatch", price_minor
            self._expect(price_minor, "GBP")
        else:
            reason = "amount_mismatch"
            paid_minor = self._random.choice([price_minor - 1, price_minor + 1, price_minor * 10])
            self._expect(price_minor)
        self._pay("a", paid_minor)
        self.truth.letters[reason, self._reference] += 1
        if self._random.random() < 0.3:
            self._refund(0, 1)
            self.truth.letters["payment_dead_lettered", self._reference] += 1

    def _refunded_too_much(self, price_minor):
        self._paid(price_minor)
        self._refund(0, price_minor + 1)
        self.truth.letters["refund_exceeds_payment", self._reference] += 1

    def _forged(self, price_minor):
        """With the right id and amount, and half of the time the real one comes too."""
        if self._random.random() < 0.5:
            self._paid(price_minor)
        else:
            self._expect(price_minor)
        body = json.dumps(self._intent("payment_intent.succeeded", "a", price_minor))
        envelope = traffic.signed(body, secret="guessed", at=_SIGNED_AT)
        self._unreadable("invalid_signature", "raw", json.dumps(envelope).encode(), body.encode())

    def _garbage(self, _):
        name = self._reference.encode()
        noise = b"\xff" + name + self._random.randbytes(self._random.randint(0, 300))
        half = b'{"id": "' + name
        signed_half = json.dumps(traffic.signed(half.decode(), at=_SIGNED_AT)).encode()
        stranger = json.dumps({"account": "nobody", "body": self._reference}).encode()
        no_amount = json.dumps({"reference": self._reference}).encode()
        kinds = [
            ("malformed", "raw", noise, noise),
            ("malformed", "raw", signed_half, half),
            ("unknown_account", "raw", stranger, name),
            ("invalid_expected", "expected", no_amount, no_amount),
        ]
        self._unreadable(*self._random.choice(kinds))

    def _ignorable(self, _):
        self._tell(traffic.stripe_event("customer.created", {"id": f"cus_{self._number}"}))

    def _never_expected(self, price_minor):
        self._pay("a", price_minor)
        self.truth.waiting.add(self._reference)

    def _pay(self, name, amount_minor):
        """As up to three event types. The charge has no reference, and must learn it."""
        session = {
            "id": f"cs_{self._number}{name}",
            "payment_intent": f"pi_{self._number}{name}",
            "payment_status": "paid",
            "amount_total": amount_minor,
            "currency": self._order.currency.lower(),
            "client_reference_id": self._reference,
        }
        named = [
            self._intent("payment_intent.succeeded", name, amount_minor),
            traffic.stripe_event("checkout.session.completed", session),
        ]
        for body in self._random.sample(named, self._random.randint(1, 2)):
            self._tell(body)
        if self._random.random() < 0.5:
            self._tell(traffic.stripe_event("charge.succeeded", self._charge(name, amount_minor)))

    def _intent(self, type_, name, amount_minor):
        currency, intent = self._order.currency.lower(), f"pi_{self._number}{name}"
        body = traffic.payment_body(self._reference, amount_minor, currency, intent)
        return traffic.stripe_event(type_, body["data"]["object"])

    def _charge(self, name, amount_minor):
        return {
            "id": f"ch_{self._number}{name}",
            "payment_intent": f"pi_{self._number}{name}",
            "amount": amount_minor,
            "amount_captured": amount_minor,
            "captured": True,
            "currency": self._order.currency.lower(),
        }

    def _refund(self, number, amount_minor):
        intent, refund_id = f"pi_{self._number}a", f"re_{self._number}_{number}"
        currency = self._order.currency.lower()
        self._tell(json.loads(traffic.refund(intent, refund_id, amount_minor, currency)["body"]))

    def _expect(self, amount_minor, currency=None, **more):
        currency = currency or self._order.currency
        record = traffic.expected(self._reference, amount_minor, currency, **more)
        self._send("expected", json.dumps(record).encode())

    def _tell(self, body):
        self._send_some("raw", json.dumps(traffic.signed(body, at=_SIGNED_AT)).encode())

    def _unreadable(self, reason, topic, value, body):
        self.truth.letters[reason, body] += 1
        self.truth.attempts[reason, body] += self._send_some(topic, value)

    def _send_some(self, topic, value):
        copies = self._random.choice((1, 1, 1, 1, 2, 3))
        for _ in range(copies):
            self._send(topic, value)
        return copies

    def _send(self, topic, value):
        record = Record(topic, self._random.randrange(self._partitions), value)
        due = self._number + self._random.random() * (self._spread + 1)
        heapq.heappush(self._queue, (due, next(self._ties), record))
        self.truth.callbacks += topic == "raw"
