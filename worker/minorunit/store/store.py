"""Opening a store, and the reads and transactions that the pipeline needs."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, TypeVar

import orjson

from minorunit.config.settings import StoreSettings
from minorunit.pipeline.rows import Letter, Review, Waiting
from minorunit.rules.book import DEFAULT_POLICY, Book, Policy
from minorunit.rules.stored import Alias, Keyed, Order
from minorunit.store import schema, tables
from minorunit.store.database import Conflict, Connection, Database, Row, StoreError
from minorunit.store.session import letter_from, waiting_from
from minorunit.store.sqlite import SqliteDatabase
from minorunit.store.upgrade.documents import Accounts

Result = TypeVar("Result")

_TRIES_ON_CONFLICT = 5


class Store:
    def __init__(self, database: Database, store_id: str) -> None:
        self.database = database
        self.id = store_id

    async def query(self, sql: str, *parameters: Any) -> Sequence[Row]:
        async with self.database.reading() as connection:
            return await connection.fetch(sql, *parameters)

    async def transact(self, work: Callable[[Connection], Awaitable[Result]]) -> Result:
        """Runs `work` in one durable transaction, and again if another got in its way."""
        for tries_left in reversed(range(_TRIES_ON_CONFLICT)):
            try:
                async with self.database.writing() as connection:
                    return await work(connection)
            except Conflict:
                if not tries_left:
                    raise
        raise AssertionError

    async def change(self, sql: str, *parameters: Any) -> Sequence[Row]:
        return await self.transact(lambda connection: connection.fetch(sql, *parameters))

    async def is_rebuilding(self) -> bool:
        return bool((await self.query("SELECT rebuilding FROM store_info"))[0][0])

    async def waiting_rows(self, ids: Collection[str]) -> list[Waiting]:
        sql = f"SELECT {tables.WAITING.column_list} FROM waiting WHERE id = ANY($1)"
        return list(map(waiting_from, await self.query(sql, list(ids)))) if ids else []

    async def reviews(self, ids: Collection[str]) -> list[Review]:
        sql = "SELECT id, reference, payment_keys FROM reviews WHERE id = ANY($1) ORDER BY id"
        rows = await self.query(sql, list(ids)) if ids else []
        return [Review(row[0], row[1], tuple(orjson.loads(row[2]))) for row in rows]

    async def letters_with_records(self, ids: Collection[str]) -> list[tuple[Letter, str]]:
        """Each record is whole."""
        stored = await self.stored_letters(ids)
        bodies = await self.bodies({letter.body_id for letter, _ in stored if letter.body_id})
        return [
            (e, with_body(text, bodies[e.body_id]) if e.body_id else text) for e, text in stored
        ]

    async def bodies(self, ids: Collection[str]) -> dict[str, str]:
        sql = "SELECT id, envelope FROM bodies WHERE id = ANY($1)"
        return {row[0]: row[1] for row in await self.query(sql, list(ids))} if ids else {}

    async def stored_letters(self, ids: Collection[str]) -> list[tuple[Letter, str]]:
        sql = (
            f"SELECT {tables.LETTERS.column_list}, record "
            "FROM dead_letters JOIN dead_letter_records USING (id) WHERE id = ANY($1)"
        )
        rows = await self.query(sql, list(ids)) if ids else []
        return [(letter_from(row), row[-1]) for row in rows]

    async def peek_payments(self, keys: Collection[str]) -> dict[str, Keyed]:
        async with self.database.reading() as connection:
            return await connection.documents(tables.PAYMENTS, keys)

    async def peek_book(self, keys: Collection[str]) -> Book:
        """With the payments that these ids lead to. For reading only."""
        book = Book()
        while keys := set(keys) - book.keys:
            book.keys |= keys
            book.documents |= await self.peek_payments(keys)
            keys = {each.key for each in book.documents.values() if isinstance(each, Alias)}
        return book

    async def peek_orders(self, references: Collection[str]) -> dict[str, Order]:
        async with self.database.reading() as connection:
            return await connection.documents(tables.ORDERS, references)


def with_body(record: str, envelope: str) -> str:
    return orjson.dumps({**orjson.loads(record), "callback": orjson.Fragment(envelope)}).decode()


def database_for(settings: StoreSettings) -> Database:
    if settings.sqlite_path:
        return SqliteDatabase(settings.sqlite_path)
    from minorunit.store.postgres import PostgresDatabase  # Slow to import.

    return PostgresDatabase(settings.url.get_secret_value())


@asynccontextmanager
async def open_store(
    settings: StoreSettings,
    *,
    create: bool = False,
    accounts: Accounts = schema.NO_ACCOUNTS,
    policy: Policy = DEFAULT_POLICY,
) -> AsyncIterator[Store]:
    """With `create` it is made or migrated. Without, a wrong path is an error, not a new store."""
    path = settings.sqlite_path
    if path and not create and not path.exists():
        raise StoreError(f"there is no store at {path}; check store.url, or start the worker")
    async with _opened(database_for(settings), create, accounts, policy) as store:
        yield store


@asynccontextmanager
async def scratch_store(path: Path | None = None) -> AsyncIterator[Store]:
    """In memory without a path."""
    async with _opened(SqliteDatabase(path), True, schema.NO_ACCOUNTS, DEFAULT_POLICY) as store:
        yield store


@asynccontextmanager
async def _opened(
    database: Database, create: bool, accounts: Accounts, policy: Policy
) -> AsyncIterator[Store]:
    try:
        if create:
            await schema.migrate(database, accounts, policy)
        async with database.reading() as connection:
            version = await schema.version_of(connection, database.dialect)
            if version < len(schema.MIGRATIONS):
                found = f"has version {version}" if version else "is empty"
                raise StoreError(f"the store {found}; run `minorunit store migrate`")
            ((store_id,),) = await connection.fetch("SELECT id FROM store_info")
        yield Store(database, store_id)
    finally:
        await database.close()
