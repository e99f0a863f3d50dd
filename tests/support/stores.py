"""Empty stores in memory, copied from one, since making the tables is half of a small test."""

from contextlib import asynccontextmanager

from minorunit.store.sqlite import SqliteDatabase
from minorunit.store.store import Store, scratch_store

_model = []


@asynccontextmanager
async def empty_store():
    if not _model:
        async with scratch_store() as made:
            content = await made.database._writer._run(lambda db: db.serialize("main"))
            _model.append((made.id, content))
    store_id, content = _model[0]
    database = SqliteDatabase(None)
    try:
        await database._writer._run(lambda db: db.deserialize("main", content))
        yield Store(database, store_id)
    finally:
        await database.close()
