"""The little that differs between the two databases.

Statements are written for PostgreSQL, with `$1` parameters. A list is matched with `= ANY($1)`.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from types import GenericAlias
from typing import Any, Generic, Literal, Protocol, TypeVar

import msgspec

from minorunit.errors import Failed

Row = Sequence[Any]
Document = TypeVar("Document")

_ENCODE = msgspec.json.Encoder().encode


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


@dataclass(frozen=True, slots=True)
class Documents(Table, Generic[Document]):
    """A table of typed JSON documents by key. Their stored form is read and written here alone."""

    decoder: "msgspec.json.Decoder[dict[str, Document]]"

    @staticmethod
    def of(name: str, type_: object) -> "Documents[Any]":
        decoder = msgspec.json.Decoder(GenericAlias(dict, (str, type_)))
        return Documents(name, {"key": "text", "state": "text", "touched_day": "bigint"}, decoder)

    def read(self, members: str | None) -> dict[str, Document]:
        """From the inside of a JSON object."""
        return self.decoder.decode(f"{{{members or ''}}}")

    def read_rows(self, rows: Sequence[Row]) -> dict[str, Document]:
        return self.read(",".join(f"{_ENCODE(key).decode()}:{state}" for key, state in rows))

    def written(self, documents: Mapping[str, Document]) -> str:
        """One JSON object, in key order."""
        return _ENCODE({key: documents[key] for key in sorted(documents)}).decode()

    def or_update(self, greatest: str) -> str:
        """`greatest` is the database's name for that function."""
        return (
            "ON CONFLICT (key) DO UPDATE SET state = excluded.state, "
            f"touched_day = {greatest}({self.name}.touched_day, excluded.touched_day)"
        )


class Connection(Protocol):
    async def fetch(self, sql: str, *parameters: Any) -> Sequence[Row]:
        """Runs any one statement."""
        ...

    async def require(self, sql: str, *parameters: Any, otherwise: Exception) -> None:
        """If it returns no row, `otherwise` is raised: here, or at the latest by the commit."""
        ...

    async def insert(self, table: Table, rows: Sequence[Row], on_conflict: str = "") -> None: ...

    async def log_events(self, entries: str) -> None:
        """A JSON array of arrays. Each starts with its callback's time of receipt."""
        ...

    async def documents(
        self, table: Documents[Document], keys: Collection[str]
    ) -> dict[str, Document]:
        """In a writing transaction the keys are locked, also those that have no row yet."""
        ...

    async def save_documents(
        self, table: Documents[Document], documents: Mapping[str, Document], day: int
    ) -> None:
        """Call after `documents` has been called for every key."""
        ...

    async def start_over(self) -> bool:
        """Undoes the transaction so far, to free its rows. False where rows are not locked."""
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
