from minorunit.config.settings import StoreSettings
from minorunit.store import sqlite
from minorunit.store.store import open_store


async def test_only_the_worker_copies_the_log_into_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "_CHECKPOINT_PAGES", 1)
    settings = StoreSettings(url=f"sqlite:///{tmp_path}/store.db")
    grow = "INSERT INTO orders VALUES ($1, hex(zeroblob(3000000)), 0)"
    async with (
        open_store(settings, create=True, checkpoints=True) as worker,
        open_store(settings, create=True) as command,
    ):
        before_bytes = settings.sqlite_path.stat().st_size
        await command.change(grow, "a")
        assert settings.sqlite_path.stat().st_size == before_bytes
        await worker.change(grow, "b")
        assert settings.sqlite_path.stat().st_size > before_bytes + 12_000_000
