"""The stories as records: repeated, out of order and on any partition."""

import heapq
import json
import random
import time
from itertools import count
from typing import NamedTuple

from tests.chaos.stories import order_for
from tests.support import traffic

# How far apart, in orders, the records of one order may be sent.
_SPREADS = (0, 0, 3, 40, 400)
_COPIES = (1, 1, 1, 1, 2, 3)
# Recent, or retention would prune what is logged of it.
_SIGNED_AT = int(time.time())


class Record(NamedTuple):
    topic: str
    """`raw` or `expected`."""
    partition: int
    value: bytes | None
    key: bytes | None = None


class Stream:
    """Endless. The orders' results hold once `rest` has been sent too, and all is reacted to."""

    def __init__(self, seed, partitions):
        self.callbacks = 0
        self.orders_begun = 0
        self.with_chores = []
        """Orders for the operator to take off this list."""
        self.with_reactions = []
        """The same for the shop."""
        self._seed = seed
        self._random = random.Random(seed)
        self._partitions = partitions
        self._queue = []
        self._ties = count()

    def take(self, callbacks):
        """The next records, of which this many are callbacks."""
        records = []
        while callbacks > 0:
            while not self._queue or self._queue[0][0] > self.orders_begun:
                self._begin_order()
            records.append(heapq.heappop(self._queue)[-1])
            callbacks -= records[-1].topic == "raw"
        return records

    def rest(self):
        """What the orders that have begun still have to tell."""
        records, self._queue = [each[-1] for each in sorted(self._queue)], []
        return records

    def orders(self):
        return (order_for(self._seed, number) for number in range(1, self.orders_begun + 1))

    def expected_record(self, order, fields):
        """One order's share a partition, as records with one key would. None withdraws it."""
        partition = order.number % self._partitions
        if fields is None:
            return Record("expected", partition, None, order.reference.encode())
        return Record("expected", partition, json.dumps(fields).encode())

    def reaction_records(self, order):
        """To be sent together, so that the expected topic and the raw one race."""
        reaction, partition = order.reaction, order.number % self._partitions
        callbacks = [_signed(each, account=order.account) for each in reaction.bodies]
        self.callbacks += len(callbacks)
        raw = [Record("raw", partition, each) for each in callbacks]
        return [self.expected_record(order, reaction.expected), *raw]

    def _begin_order(self):
        self.orders_begun += 1
        order = order_for(self._seed, self.orders_begun)
        spread = self._random.choice(_SPREADS)
        self._send(spread, *(self.expected_record(order, each) for each in order.expected))
        for body in order.bodies:
            value = _signed(body, account=order.account)
            self._scatter(spread, "raw", value, self._random.choice(_COPIES))
        if order.unreadable:
            topic, form, body, copies = order.unreadable
            self._scatter(spread, topic, _FORMS[form](body), copies)
        if order.chore:
            self.with_chores.append(order)
        if order.reaction:
            self.with_reactions.append(order)

    def _scatter(self, spread, topic, value, copies):
        for _ in range(copies):
            self._send(spread, Record(topic, self._random.randrange(self._partitions), value))

    def _send(self, spread, *records):
        """In their order, with anything else between them."""
        dues = sorted(self.orders_begun + self._random.random() * (spread + 1) for _ in records)
        for due, record in zip(dues, records, strict=True):
            heapq.heappush(self._queue, (due, next(self._ties), record))
            self.callbacks += record.topic == "raw"


def _signed(body, **signing):
    return json.dumps(traffic.signed(body, at=_SIGNED_AT, **signing)).encode()


_FORMS = {
    "bare": lambda body: body,
    "signed": lambda body: _signed(body.decode()),
    "forged": lambda body: _signed(body.decode(), secret="guessed"),
    "misaddressed": lambda body: json.dumps({"account": "nobody", "body": body.decode()}).encode(),
}
