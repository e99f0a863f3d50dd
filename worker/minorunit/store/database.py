"""The little that differs between the two databases.

Statements are written for PostgreSQL, with `$1` parameters. A list is matched with `= ANY($1)`.
"""

from collections.abc import Collection, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from minorunit.errors import Failed

Row = Sequence[Any]


class StoreError(Failed):
    """The store cannot be used. The message is one line, and holds no password."""


class StoreUnavailable(StoreError):
    """It may come back."""


class Conflict(StoreUnavailable):
    """Another transaction got in the way. Running this one again will do."""


@dataclass(frozen=True, slots=True)
class Table:
    name: str
    columns: dict[str, Literal["text", "bigint"]]

    @property
    def column_list(self) -> str:
        return ", ".join(self.columns)

    @property
    def or_replace(self) -> str:
        """The clause by which `insert` replaces a row. The first column is the key."""
        key, *rest = self.columns
        assignments = ", ".join(f"{name} = excluded.{name}" for name in rest)
        return f"ON CONFLICT ({key}) DO UPDATE SET {assignments}"


class Connection(Protocol):
    async def fetch(self, sql: str, *parameters: Any) -> Sequence[Row]:
        """Runs any one statement."""
        ...

    async def require(self, sql: str, *parameters: Any, otherwise: Exception) -> None:
        """If it returns no row, `otherwise` is raised: here, or at the latest by the commit."""
        ...

    async def insert(self, table: Table, rows: Sequence[Row], on_conflict: str = "") -> None: ...

    async def log_events(self, entries: Sequence[Row]) -> None:
        """Each starts with its callback's time of receipt."""
        ...

    async def documents(self, table: Table, keys: Collection[str]) -> dict[str, Any]:
        """In a writing transaction the keys are locked, also those that have no row yet."""
        ...

    async def save_documents(self, table: Table, documents: dict[str, Any], day: int) -> None:
        """Call once, after `documents` has been called for every key."""
        ...


class Database(Protocol):
    dialect: Literal["sqlite", "postgresql"]

    def writing(self) -> AbstractAsyncContextManager[Connection]:
        """A transaction that is durable when the block ends."""
        ...

    def reading(self) -> AbstractAsyncContextManager[Connection]:
        """One snapshot. It blocks no writer."""
        ...

    async def tidy(self, sql: str, *parameters: Any) -> None:
        """One statement, done before the next write and before `close`. It may be lost."""
        ...

    async def close(self) -> None: ...
