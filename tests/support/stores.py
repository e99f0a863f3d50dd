"""Empty stores in memory, copied from one, since making the tables is half of a small test."""

from contextlib import asynccontextmanager

import apsw

from minorunit.store.sqlite import SqliteDatabase
from minorunit.store.store import Store, scratch_store

_model = []


@asynccontextmanager
async def empty_store():
    if not _model:
        async with scratch_store() as made:
            model = apsw.Connection(":memory:")
            await made.database._writer._run(lambda db: _copy(db, model))
            _model.append((made.id, model.serialize("main")))
    store_id, content = _model[0]
    database = SqliteDatabase(None)
    try:
        await database._writer._run(lambda db: db.deserialize("main", content))
        yield Store(database, store_id)
    finally:
        await database.close()


def _copy(source, target):
    with target.backup("main", source, "main") as backup:
        backup.step()
