"""The real SQLite store in memory, without the trips to its thread, which cost the most."""

from contextlib import asynccontextmanager

import apsw

from minorunit.store import schema
from minorunit.store.sqlite import SqliteDatabase, _Connection
from minorunit.store.store import Store


@asynccontextmanager
async def quick_store():
    """For one task at a time."""
    database = SqliteDatabase(None)
    database._writer = _InlineConnection()
    database._readers = [database._writer]
    try:
        await schema.migrate(database)
        yield Store(database, "in-memory")
    finally:
        await database.close()


class _InlineConnection(_Connection):
    def __init__(self):
        super().__init__(None)
        # With the default of 100, the operator's statements and the worker's evict each other.
        self._opened = apsw.Connection(":memory:", statementcachesize=512)
        self._opened.pragma("temp_store", "MEMORY")

    def transaction(self, begin):
        self._opened.execute(begin)
        return self

    async def __aenter__(self):
        return self

    async def __aexit__(self, error_type, *_):
        try:
            if error_type is None:
                await self._run(lambda db: db.execute("COMMIT"))
        finally:
            self._deferred = []
            self._roll_back()

    async def _run(self, work):
        deferred, self._deferred = self._deferred, []
        for each in deferred:
            each(self._opened)
        return work(self._opened)
