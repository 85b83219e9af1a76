"""Inserting many rows through the driver itself, for writes that must hold the lock briefly."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from sqlalchemy import Connection, Dialect, exc
from sqlalchemy import Table as SqlTable

from app.base.tables import Table

_FEWEST_TO_COPY = 50


class BoundRows(NamedTuple):
    """Rows as the driver takes them."""

    columns: tuple[str, ...] = ()
    rows: Sequence[tuple[Any, ...]] = ()


def sql_table(table: type[Table]) -> SqlTable:
    return cast(SqlTable, table.__table__)


def bind_rows(dialect: Dialect, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> BoundRows:
    """Convert rows for `insert_bound`, without the columns that are NULL in all of them."""
    columns = {}
    for column in sql_table(table).columns:
        values = [row.get(column.key) for row in rows]
        if convert := column.type.dialect_impl(dialect).bind_processor(dialect):
            values = list(map(convert, values))
        if column.server_default is not None or any(value is not None for value in values):
            columns[column.name] = values
    return BoundRows(tuple(columns), list(zip(*columns.values(), strict=True)))


def insert_bound(connection: Connection, table: type[Table], bound: BoundRows) -> None:
    """Insert rows that `bind_rows` converted; on PostgreSQL, many go by COPY."""
    rows, dialect = bound.rows, connection.dialect
    names = list(map(dialect.identifier_preparer.quote, bound.columns))
    target = f"{sql_table(table).name} ({', '.join(names)})"
    if dialect.name == "sqlite" or len(rows) < _FEWEST_TO_COPY:
        marks = ", ".join(["?" if dialect.name == "sqlite" else "%s"] * len(names))
        if rows:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows)
        return
    failure = dialect.loaded_dbapi.Error
    try:
        with connection.connection.cursor().copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    except failure as error:
        raise exc.DBAPIError.instance(f"COPY {target}", None, error, failure) from error
