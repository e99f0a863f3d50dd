"""Gathers each order's sums from its payments. On disk, once they are too many for memory."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Mapping

import msgspec
import orjson

from minorunit.rules.admission.cover import balance_of
from minorunit.rules.identity.keys import kind_in
from minorunit.rules.stored import Balance, Payment

MOST_IN_MEMORY = 20_000

Sums = defaultdict[tuple[str, bool], Balance]
"""By reference, and whether it is test money."""


class ShareSums:
    def __init__(self) -> None:
        self._latest: Sums = defaultdict(Balance)
        self._disk: sqlite3.Connection | None = None

    def add(self, payments: Mapping[str, Payment]) -> None:
        for key, payment in payments.items():
            for share in payment.shares if kind_in(key) != "payout" else ():
                if share.reference:
                    self._latest[share.reference, payment.is_test].add(balance_of(share))
        if len(self._latest) > MOST_IN_MEMORY:
            self._spill()

    def of_orders(self, references: Collection[str]) -> Sums:
        if self._disk is None:
            return self._latest
        self._spill()
        sums: Sums = defaultdict(Balance)
        sql = "SELECT * FROM sums WHERE reference IN (SELECT value FROM json_each(?))"
        rows = self._disk.execute(sql, (orjson.dumps(list(references)).decode(),))
        for reference, is_test, text in rows:
            sums[reference, bool(is_test)].add(msgspec.json.decode(text, type=Balance))
        return sums

    def close(self) -> None:
        if self._disk:
            self._disk.close()

    def _spill(self) -> None:
        if self._disk is None:
            self._disk = sqlite3.connect("")
            self._disk.execute("CREATE TABLE sums (reference TEXT, is_test INTEGER, balance BLOB)")
            self._disk.execute("CREATE INDEX sums_by_reference ON sums (reference)")
        rows = ((*key, msgspec.json.encode(each)) for key, each in self._latest.items())
        self._disk.executemany("INSERT INTO sums VALUES (?, ?, ?)", rows)
        self._latest.clear()
