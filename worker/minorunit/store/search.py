"""Finding orders and payments by less than their key.

These scan, since an index for them would slow every payment down. The database narrows the rows
by their stored text, so that only the few that match are decoded.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any
from unicodedata import normalize

import msgspec

from minorunit.money import Money
from minorunit.pipeline.rows import Letter, LoggedEvent, Waiting
from minorunit.rules.stored import NOTHING, Order, Side, Terms
from minorunit.store import dead_letters, tables
from minorunit.store.session import waiting_from
from minorunit.store.store import Store

SEPARATORS = "-_ ./#:"
MOST_EVENTS_SEARCHED = 25_000

_MOST_FOLDED_LETTERS = 16
_MOST_RANKED = 5000
_ANY_CURRENCY = "???"

Amounts = dict[int, list[str]]
"""For each count of minor units, the currencies in which it is sought."""


class Statement:
    """Numbers its parameters as they are added."""

    def __init__(self, store: Store) -> None:
        self.values: list[Any] = []
        self._is_sqlite = store.database.dialect == "sqlite"

    def add(self, value: object) -> str:
        self.values.append(value)
        return f"${len(self.values)}"

    def like(self, column: str, *parts: str) -> str:
        """Anything may stand between the parts, which are plain text."""
        pattern = "%".join(re.sub(r"([\\%_])", r"\\\1", each) for each in parts)
        # It is PostgreSQL's default, and naming it costs both databases a call for each row.
        escape = " ESCAPE '\\'" if self._is_sqlite and "\\" in pattern else ""
        return f"{column} LIKE {self.add(pattern)}{escape}"

    def like_in_any_case(self, column: str, *parts: str) -> str:
        """The parts are in lower case."""
        text = "".join(parts)
        if text == text.upper() or (self._is_sqlite and text.isascii()):
            return self.like(column, *parts)
        # Lowering is slow, so the rows are first narrowed by what needs none.
        plain = "[ -~]+" if self._is_sqlite else "[ -`{-~]+"
        rough = [run for part in parts for run in re.findall(plain, part)]
        exact = self.like(self.lowered(column, text), *parts)
        return f"({self.like(column, '', *rough, '')} AND {exact})" if rough else exact

    def lowered(self, column: str, text: str) -> str:
        """The databases lower only ASCII, so the other letters of `text` are done one by one."""
        sql = f"lower({column})"
        letters = {e for e in text if not e.isascii() and len(e.upper()) == 1 and e.upper() != e}
        for letter in sorted(letters)[:_MOST_FOLDED_LETTERS]:
            sql = f"replace({sql}, {self.add(letter.upper())}, {self.add(letter)})"
        return sql

    def contains(self, column: str, text: str) -> str:
        forms = dict.fromkeys(normalize(form, text.lower()) for form in ("NFC", "NFD"))
        found = _any_of(self.like_in_any_case(column, "", each, "") for each in forms)
        if self._is_sqlite or any(map(str.isascii, forms)):
            return found
        return f"(octet_length({column}) > length({column}) AND {found})"


def folded(reference: str) -> str:
    """Without what people get wrong and do not see: letter case and separators."""
    return "".join(e for e in normalize("NFC", reference.lower()) if e not in SEPARATORS)


async def key_prefixes(store: Store) -> list[str]:
    """What stands before the provider's id in the payments' keys: each account, for each kind."""
    sql = f"SELECT key FROM {tables.PAYMENTS.name} WHERE key >= $1 ORDER BY key LIMIT 1"
    prefixes, start = [], ""
    async with store.database.reading() as connection:
        while rows := await connection.fetch(sql, start):
            place = rows[0][0].partition("/")[0]
            prefixes.append(f"{place}/")
            start = f"{place}0"  # The character after the slash.
    return prefixes


async def orders_named(store: Store, text: str, limit: int) -> dict[str, Order]:
    """Those whose reference holds the text, in any letter case. The shortest first."""
    sql = Statement(store)
    return await _first_orders(store, sql, sql.contains("key", text), "length(key), key", limit)


async def orders_priced(store: Store, amounts: Amounts, limit: int) -> dict[str, Order]:
    if not amounts:
        return {}
    sql, tests = Statement(store), []
    for kind in ("payment", "payout"):
        starts = {minor: _price_start(minor, kind) for minor in amounts}
        exact = [
            f"({sql.like('state', start, '')} "
            f"AND substr(state, {len(start) + 1}, 3) = ANY({sql.add(amounts[minor])}))"
            for minor, start in starts.items()
        ]
        # They differ in their zeros, and one test is quicker than four.
        rough = sql.like("state", _shared_start(starts.values()), "")
        tests.append(f"({rough} AND {_any_of(exact)})")
    return await _first_orders(store, sql, _any_of(tests), "touched_day DESC, key", limit)


async def likely_orders(
    store: Store, typed: str, paid: Money, kind: str, is_test: bool, limit: int
) -> dict[str, Order]:
    """`typed` but for case and separators, and orders at this price that have had no money: some
    with its digits, and some of any name."""

    def is_unpaid_at_the_price(sql: Statement) -> str:
        side = Side({paid.currency: NOTHING})
        has_money = _stored(Order(test=side) if is_test else Order(live=side))
        has_money = has_money[1 : has_money.index(paid.currency)]
        priced = sql.like("state", _price_start(paid.minor, kind) + paid.currency, "")
        return f"({priced} AND NOT {sql.like('state', '', has_money, '')})"

    sql = Statement(store)
    found = await _first_orders(store, sql, is_unpaid_at_the_price(sql), "touched_day DESC", limit)
    if bare := folded(typed):
        sql = Statement(store)
        stripped = sql.lowered("key", bare)
        for each in SEPARATORS:
            stripped = f"replace({stripped}, '{each}', '')"
        where = f"{sql.like_in_any_case('key', '', *bare, '')} AND {stripped} = {sql.add(bare)}"
        if digits := max(re.findall("[0-9]{3,}", typed), key=len, default=""):
            with_digits = f"{sql.like('key', '', digits, '')} AND {is_unpaid_at_the_price(sql)}"
            where = f"{sql.like('key', '', *digits, '')} AND (({where}) OR ({with_digits}))"
        found |= await _first_orders(store, sql, where, "length(key)", limit)
    return found


async def _first_orders(
    store: Store, sql: Statement, where: str, order: str, limit: int
) -> dict[str, Order]:
    """The scan stops once it has more than anyone would read."""
    rows = await store.query(
        f"SELECT key, state FROM (SELECT * FROM {tables.ORDERS.name} WHERE {where} "
        f"LIMIT {_MOST_RANKED}) AS found ORDER BY {order} LIMIT {limit:d}",
        *sql.values,
    )
    return tables.ORDERS.read_rows(rows)


async def letters(store: Store, text: str, amounts: Amounts, limit: int) -> list[Letter]:
    """Those with the text in their reference, or for one of the amounts. The newest first."""
    sql = Statement(store)
    tests = [
        f"(received_minor = {sql.add(minor)} AND currency = ANY({sql.add(currencies)}))"
        for minor, currencies in amounts.items()
    ]
    tests.append(sql.contains("reference", text))
    # With "+ 0" the table is read in its own order, not row by row through the index on time.
    rows = await store.query(
        f"SELECT id FROM dead_letters WHERE {_any_of(tests)} "
        f"ORDER BY received_at_ms + 0 DESC LIMIT {limit:d}",
        *sql.values,
    )
    return (await dead_letters.by_ids(store, [row[0] for row in rows]))[::-1]


async def events_of_amount(store: Store, amounts: Amounts, limit: int) -> list[LoggedEvent]:
    """Among the latest. The caller checks each, since its fee may be what matched."""
    if not amounts:
        return []
    sql = Statement(store)
    holds = _holds_any(sql, "entry", [f'[{minor},"' for minor in amounts])
    rows = await store.query(
        "SELECT entry FROM events WHERE number > (SELECT max(number) FROM events) "
        f"- {MOST_EVENTS_SEARCHED} AND {holds} ORDER BY number DESC LIMIT {limit:d}",
        *sql.values,
    )
    return [msgspec.json.decode(entry, type=LoggedEvent) for (entry,) in rows]


async def waiting_with(store: Store, texts: Sequence[str], limit: int) -> list[Waiting]:
    """Those that hold one of the texts anywhere. The caller checks where."""
    if not texts:
        return []
    sql = Statement(store)
    holds = _holds_any(sql, "details", texts)
    rows = await store.query(
        f"SELECT {tables.WAITING.column_list} FROM waiting WHERE {holds} LIMIT {limit:d}",
        *sql.values,
    )
    return list(map(waiting_from, rows))


def _holds_any(sql: Statement, column: str, texts: Sequence[str]) -> str:
    rough = sql.like(column, "", _shared_start(texts), "")
    return f"{rough} AND {_any_of(sql.like(column, '', each, '') for each in texts)}"


def _price_start(minor: int, kind: str) -> str:
    """How an order's stored text starts, up to its currency. A payout's: if it has no payment."""
    terms = Terms(minor, _ANY_CURRENCY)
    order = Order(payout_terms=terms) if kind == "payout" else Order(payment_terms=terms)
    return _stored(order).partition(_ANY_CURRENCY)[0]


def _stored(order: Order) -> str:
    return msgspec.json.encode(order).decode()


def _any_of(tests: Iterable[str]) -> str:
    return f"({' OR '.join(tests)})"


def _shared_start(texts: Iterable[str]) -> str:
    columns = zip(*texts, strict=False)
    return "".join(each[0] for each in takewhile(lambda each: len(set(each)) == 1, columns))
