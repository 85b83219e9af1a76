"""Inserting many rows through the driver itself, for writes that must hold the lock briefly."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from sqlalchemy import Connection, Dialect, exc
from sqlalchemy import Table as SqlTable

from app.base.tables import Table

BoundRow = tuple[Any, ...]
"""A row's values in the order of its table's columns, as the driver takes them."""

_FEWEST_TO_COPY = 50


def sql_table(table: type[Table]) -> SqlTable:
    return cast(SqlTable, table.__table__)


def bind_rows(
    dialect: Dialect, table: type[Table], rows: Sequence[Mapping[str, Any]]
) -> list[BoundRow]:
    """Convert rows for `insert_bound`. A column that a row lacks is NULL. Needs no connection."""
    columns = []
    for column in sql_table(table).columns:
        values = [row.get(column.key) for row in rows]
        convert = column.type.dialect_impl(dialect).bind_processor(dialect)
        columns.append(list(map(convert, values)) if convert else values)
    return list(zip(*columns, strict=True))


def insert_bound(connection: Connection, table: type[Table], rows: Iterable[BoundRow]) -> None:
    """Insert rows that `bind_rows` converted; on PostgreSQL, many go by COPY."""
    rows, dialect = list(rows), connection.dialect
    names = [dialect.identifier_preparer.quote(column.name) for column in sql_table(table).columns]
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
