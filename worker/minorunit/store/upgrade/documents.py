"""Reading an old table, and writing the new ones, a few hundred documents at a time."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from typing import NamedTuple

from minorunit.clock import now_ms
from minorunit.config.settings import AccountSettings
from minorunit.contracts.times import DAY_MS
from minorunit.pipeline.loading import load_book
from minorunit.rules.book import Book, Policy
from minorunit.rules.facts.kinds import Capture
from minorunit.rules.identity.keys import account_in
from minorunit.rules.stored import Keyed, Order, Origin, Page
from minorunit.store import tables
from minorunit.store.database import Connection
from minorunit.store.session import StoreSession, close_returned

STEP_ROWS = 500

Accounts = Mapping[str, AccountSettings]


class OldRow(NamedTuple):
    key: str
    text: str
    touched_day: int


async def steps(
    connection: Connection, table: str, *, removes: bool
) -> AsyncIterator[list[OldRow]]:
    """Emptying a table in steps needs less memory than dropping it whole."""
    last_key = ""
    sql = f"SELECT key, state, touched_day FROM {table} WHERE key > $1 ORDER BY key LIMIT $2"
    while rows := await connection.fetch(sql, last_key, STEP_ROWS):
        yield [OldRow(*row) for row in rows if row[1]]
        if removes:
            removal = f"DELETE FROM {table} WHERE key > $1 AND key <= $2"
            await connection.fetch(removal, last_key, rows[-1][0])
        last_key = rows[-1][0]
    if removes:
        await connection.fetch(f"DROP TABLE {table}")


class _Session(StoreSession):
    async def unlock(self) -> bool:
        """Nobody else can see these tables yet."""
        return False


async def book_of(
    connection: Connection,
    policy: Policy,
    keys: set[str],
    references: set[str],
    more_keys: Callable[[Book], set[str]] = lambda _: set(),
) -> Book:
    return await load_book(
        _Session(connection), keys, references, more_keys=more_keys, policy=policy
    )


async def discarded_among(connection: Connection, letter_ids: list[str]) -> set[str]:
    return await _Session(connection).discarded_among(letter_ids) if letter_ids else set()


async def save(connection: Connection, book: Book, days: Mapping[str, int]) -> None:
    """`days` are by key, so that each document is forgotten when it would have been."""
    payments: defaultdict[int, dict[str, Keyed]] = defaultdict(dict)
    order_days: dict[str, int] = {}
    today = now_ms() // DAY_MS
    for key, document in book.changed_documents.items():
        payments[today if isinstance(document, Page) else days.get(key, 0)][key] = document
        for reference in book.payment(key).references:
            order_days[reference] = max(order_days.get(reference, 0), days.get(key, 0))
    for day, documents in payments.items():
        await connection.save_documents(tables.PAYMENTS, documents, day)
    await save_orders(connection, book.changed_orders, order_days)
    returned = [letter_id for letter_id, change in book.letter_changes if change == "returned"]
    if returned:
        await close_returned(connection, returned, now_ms())


async def save_orders(
    connection: Connection, orders: Mapping[str, Order], days: Mapping[str, int]
) -> None:
    by_day: defaultdict[int, dict[str, Order]] = defaultdict(dict)
    for reference, order in orders.items():
        by_day[days.get(reference, 0)][reference] = order
    for day, documents in by_day.items():
        await connection.save_documents(tables.ORDERS, documents, day)


def origin_of(key: str, accounts: Accounts, is_test: bool | None = None) -> Origin:
    """The earlier versions kept none of this, so it goes by the account's settings."""
    name = account_in(key)
    account = accounts.get(name)
    if is_test is None:
        is_test = account is not None and account.mode == "test"
    if account is None:
        return Origin(name, True, False if is_test else None)
    return Origin(
        account.provider, account.verify, not is_test if is_test or account.mode == "live" else None
    )


def close_to_old_tips(capture: Capture, day_end_ms: int) -> None:
    """Version 1 kept no tip, though its event may have had one, which must not count twice."""
    capture.extra_minor, capture.time_ms = 0, day_end_ms
