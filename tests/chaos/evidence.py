"""What came out, sorted by order in a temporary file, so that memory does not grow with a run."""

import base64
import json
import marshal
import re
import sqlite3
from dataclasses import dataclass, field
from itertools import groupby

_NUMBER = re.compile(r"\b(?:ord-|pi_|in_)(\d+)")
_EVENT_FIELDS = (
    "id type reference amount net_change_minor totals order_status sequence correction ship"
)
_PAGE_ROWS = 5000


@dataclass
class Seen:
    """Of one order."""

    events: list = field(default_factory=list)
    letters: list = field(default_factory=list)
    """From the topic: id, attempts, reason and the callback's body."""
    store_letters: list = field(default_factory=list)
    """Id, state, reason and net_change_minor."""
    store_totals: list = field(default_factory=list)
    """Reference, currency, and the captured, refunded and net totals, unless all are zero."""
    store_waiting: list = field(default_factory=list)
    """Why each callback waits."""


class Evidence:
    def __init__(self):
        self._file = sqlite3.connect("", check_same_thread=False)
        self._file.execute("CREATE TABLE seen (number, kind, value)")

    def close(self):
        self._file.close()

    def add_events(self, events):
        for each in events:
            # A dispute that is ahead of its payment has no reference.
            named = each["reference"] or each["provider_payment_id"]
            self._add(named, "events", {name: each[name] for name in _EVENT_FIELDS.split()})

    def add_letters(self, letters):
        for each in letters:
            body = _body(each["callback"])
            named = each["reference"] or body.decode("ascii", "replace")
            self._add(named, "letters", (each["id"], each["attempts"], each["reason"], body))

    async def add_store(self, store):
        async for reference, state in _rows(store, "key", "state", "order_books"):
            for currency, sums in json.loads(state).get("l", {}).get("t", {}).items():
                captured_minor, refunded_minor, extra_minor, lost_minor, *_ = *sums, 0, 0, 0, 0
                net_minor = captured_minor + extra_minor - refunded_minor - lost_minor
                if any(totals := (captured_minor, refunded_minor, net_minor)):
                    self._add(reference, "store_totals", (reference, currency, *totals))
        async for _, cause, named in _rows(
            store, "id", "cause, coalesce(reference, details)", "waiting"
        ):
            self._add(named, "store_waiting", cause)
        async for *letter, reference, record in _rows(
            store,
            "id",
            "state, reason, net_change_minor, reference, record",
            "dead_letters JOIN dead_letter_records USING (id)",
        ):
            named = reference or _body(json.loads(record)["callback"]).decode("ascii", "replace")
            self._add(named, "store_letters", tuple(letter))

    def by_order(self):
        """Each number, from the lowest, with what was seen of it. 0 has what names no order."""
        rows = self._file.execute("SELECT * FROM seen ORDER BY number, rowid")
        for number, some in groupby(rows, lambda row: row[0]):
            seen = Seen()
            for _, kind, value in some:
                getattr(seen, kind).append(marshal.loads(value))
            yield number, seen

    def _add(self, named, kind, value):
        found = _NUMBER.search(named or "")
        row = int(found[1]) if found else 0, kind, marshal.dumps(value)
        self._file.execute("INSERT INTO seen VALUES (?, ?, ?)", row)


async def _rows(store, key, columns, source):
    sql = f"SELECT {key}, {columns} FROM {source} WHERE {key} > $1 ORDER BY 1 LIMIT {_PAGE_ROWS}"
    after = ""
    while rows := await store.query(sql, after):
        for row in rows:
            yield row
        after = rows[-1][0]


def _body(envelope):
    if envelope.get("body_base64") is not None:
        return base64.b64decode(envelope["body_base64"])
    return envelope["body"].encode()
