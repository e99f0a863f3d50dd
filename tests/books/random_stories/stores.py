"""One store for many stories, and a SQLite store that is quick enough for a long run."""

from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from unittest.mock import patch

import apsw

from minorunit.store.store import scratch_store
from tests.books.random_stories.story import Story

_TABLES = {
    "sqlite": "SELECT name FROM sqlite_master WHERE type = 'table'",
    "postgresql": "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()",
}


async def played(store, seeds):
    """Yields each story, played on the emptied store."""
    rows = await store.query(_TABLES[store.database.dialect])
    tables = [name for (name,) in rows if name != "store_info"]

    async def empty(connection):
        for table in tables:
            await connection.fetch(f"DELETE FROM {table}")

    for seed in seeds:
        await store.transact(empty)
        yield await Story(store, seed).play()


@asynccontextmanager
async def quick_store():
    """The real store in memory, but without the trips to its thread, which cost the most."""
    # With the default of 100, the operator's statements and the worker's evict each other.
    connect = partial(apsw.Connection, statementcachesize=512)
    async with AsyncExitStack() as stack:
        with patch.object(apsw, "Connection", connect):
            store = await stack.enter_async_context(scratch_store())
        connection = store.database._writer
        thread = connection._thread
        # The thread may still be ending the last transaction.
        thread.submit(lambda: None).result()
        inline = _Inline(connection)
        connection._thread, connection._start = inline, inline.start
        try:
            yield store
        finally:
            connection._thread = thread


class _Inline:
    def __init__(self, connection):
        self._connection = connection

    def submit(self, work):
        work()

    def start(self, work):
        connection = self._connection
        deferred, connection._deferred = connection._deferred, []
        db = connection._connection()
        for each in deferred:
            each(db)
        return _done(work(db))


async def _done(result):
    return result
