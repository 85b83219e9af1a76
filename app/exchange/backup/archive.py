"""The backup format: a zip of `manifest.json` and a file for each table, one JSON array a row."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from app.base.tables import UtcDateTime

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


class SavedTable(BaseModel):
    columns: list[str]
    rows: int
    sha256: str


class Manifest(BaseModel):
    format_version: int
    cadenza_version: str
    schema_revision: str = Field(min_length=1)
    created_at: datetime
    tables: dict[str, SavedTable]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def member_of(table: str) -> str:
    """Return the name of a table's file inside the backup's archive."""
    return f"tables/{table}.jsonl"


_DECODERS: dict[type, Callable[[Any], Any]] = {
    sa.DateTime: datetime.fromisoformat,
    sa.Date: date.fromisoformat,
    sa.Time: time.fromisoformat,
    sa.LargeBinary: b64decode,
}


@dataclass(frozen=True)
class TableLayout:
    """A table's columns as found in the database, whose schema may be older than this code.

    In the backup, instants are in UTC, bytes are in Base64, and a JSON column is its stored text.
    """

    name: str
    types: dict[str, sa.types.TypeEngine[Any]]

    @property
    def batch(self) -> int:
        """How many rows to hold in memory."""
        return 1 if any(isinstance(kind, sa.LargeBinary) for kind in self.types.values()) else 1000

    def select(self) -> sa.Select[*tuple[Any, ...]]:
        """Select all of the table's rows in batches, with JSON columns as text."""
        return sa.select(
            *(
                sa.cast(column, sa.Text) if isinstance(self.types[column.name], sa.JSON) else column
                for column in self._table().columns
            )
        ).execution_options(yield_per=self.batch)

    def insert(self) -> sa.Insert:
        return sa.insert(self._table())

    def delete(self) -> sa.Delete:
        return sa.delete(self._table())

    def decoders(self) -> dict[str, Callable[[Any], Any]]:
        """Return a decoder for each column whose values JSON holds as text."""
        return {
            name: decode
            for name, kind in self.types.items()
            for base, decode in _DECODERS.items()
            if isinstance(kind, base)
        }

    def _table(self) -> sa.TableClause:
        columns = (sa.column(name, _neutral(kind)) for name, kind in self.types.items())
        return sa.table(self.name, *columns)


def encoded(value: object) -> object:
    """Return a column's value as JSON can hold it: bytes as Base64, and all else as it is."""
    return b64encode(value).decode() if isinstance(value, bytes) else value


def layouts(connection: sa.Connection) -> dict[str, TableLayout]:
    """List the layout of every table but the one that holds the schema's revision."""
    return {
        name: TableLayout(name, {column["name"]: column["type"] for column in columns})
        for (_, name), columns in sorted(sa.inspect(connection).get_multi_columns().items())
        if name != "alembic_version"
    }


def _neutral(kind: sa.types.TypeEngine[Any]) -> sa.types.TypeEngine[Any]:
    """Return the type by which a column is copied: instants in UTC, and JSON as it is stored."""
    if isinstance(kind, sa.DateTime):
        return UtcDateTime()
    return sa.types.NullType() if isinstance(kind, sa.JSON) else kind
