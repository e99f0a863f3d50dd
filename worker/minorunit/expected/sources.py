"""Opens the source of expected amounts that the settings name."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from minorunit.config import Settings
from minorunit.expected.http import HttpSource
from minorunit.expected.outages import PausingSource
from minorunit.expected.sql import SqlSource
from minorunit.pipeline.expected_source import ExpectedSource


@asynccontextmanager
async def open_expected_source(settings: Settings) -> AsyncIterator[ExpectedSource | None]:
    """It connects only when asked, so a source that is down does not stop the start."""
    adapter: SqlSource | HttpSource
    if settings.expected.sql:
        adapter = SqlSource(settings.expected.sql, settings.lookups)
    elif settings.expected.http:
        adapter = HttpSource(settings.expected.http, settings.lookups)
    else:
        yield None
        return
    source = PausingSource(adapter.ask, settings.lookups.timeout_seconds)
    try:
        yield source
    finally:
        await source.close()
        await adapter.close()
