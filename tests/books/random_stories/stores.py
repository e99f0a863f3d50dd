"""One store for many stories."""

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
