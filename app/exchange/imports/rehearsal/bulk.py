"""Inserting many rows through the driver itself, for writes that must hold the lock briefly."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from sqlalchemy import Column, Connection, Dialect, MetaData
from sqlalchemy import Table as SqlTable

from app.base.engines.direct import driver_cursor
from app.base.tables import Table

_FEWEST_TO_COPY = 50


class BoundRows(NamedTuple):
    """Column names, and rows of values already converted to the database driver's types."""

    columns: tuple[str, ...] = ()
    rows: Sequence[tuple[Any, ...]] = ()


def sql_table(table: type[Table]) -> SqlTable:
    return cast(SqlTable, table.__table__)


def bind_rows(
    dialect: Dialect,
    table: type[Table],
    rows: Sequence[Mapping[str, Any]],
    names: Sequence[str] | None = None,
) -> BoundRows:
    """Convert rows for `insert_bound`: the columns named, or else those that are not all NULL."""
    columns, of_table = {}, sql_table(table).columns
    for column in map(of_table.__getitem__, names) if names else of_table:
        values = [row.get(column.key) for row in rows]
        if convert := column.type.dialect_impl(dialect).bind_processor(dialect):
            values = list(map(convert, values))
        is_filled = column.server_default is not None or any(value is not None for value in values)
        if names or is_filled:
            columns[column.name] = values
    return BoundRows(tuple(columns), list(zip(*columns.values(), strict=True)))


def joined_rows(parts: Sequence[BoundRows]) -> BoundRows:
    """Join rows of one table, in order. A column that only some parts have is NULL in the rest."""
    columns = tuple(dict.fromkeys(name for part in parts for name in part.columns))
    rows: list[tuple[Any, ...]] = []
    for part in parts:
        if part.columns == columns:
            rows += part.rows
        else:
            by_name = (dict(zip(part.columns, row, strict=True)) for row in part.rows)
            rows += (tuple(map(row.get, columns)) for row in by_name)
    return BoundRows(columns, rows)


def temporary_table(
    connection: Connection,
    name: str,
    like: type[Table],
    columns: Sequence[str],
    key: str | None = None,
) -> SqlTable:
    """Create a temporary table with some of another's columns, and no index but on `key`.

    On PostgreSQL it ends with the transaction, so that none is left on a pooler's connection.
    """
    copies = (
        Column(
            column, sql_table(like).c[column].type, primary_key=column == key, autoincrement=False
        )
        for column in columns
    )
    table = SqlTable(name, MetaData(), *copies, prefixes=["TEMPORARY"], postgresql_on_commit="DROP")
    table.create(connection)
    return table


def insert_bound(connection: Connection, table: SqlTable, bound: BoundRows) -> None:
    """Insert rows that `bind_rows` converted; on PostgreSQL, many go by COPY."""
    rows, dialect = bound.rows, connection.dialect
    names = list(map(dialect.identifier_preparer.quote, bound.columns))
    target = f"{table.name} ({', '.join(names)})"
    if dialect.name == "sqlite" or len(rows) < _FEWEST_TO_COPY:
        marks = ", ".join(["?" if dialect.name == "sqlite" else "%s"] * len(names))
        if rows:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows)
        return
    sql = f"COPY {target} FROM STDIN"
    with driver_cursor(connection, sql) as cursor, cursor.copy(sql) as copy:
        for row in rows:
            copy.write_row(row)
