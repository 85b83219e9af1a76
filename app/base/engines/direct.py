"""Runs a statement through the driver itself, for the few that every request or write makes.

SQLAlchemy still writes the SQL and converts the values. What is spared is its work around each
execution, which takes several times as long as such a statement does.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Dialect, Double, Insert, Select, Update, exc

_Convert = Callable[[Any], Any] | None


@contextmanager
def driver_cursor(connection: Connection, sql: str) -> Iterator[Any]:
    """Yield the driver's own cursor, and raise the errors of `sql` as SQLAlchemy would."""
    dialect, driver = connection.dialect, connection.connection
    try:
        with closing(driver.cursor()) as cursor:
            yield cursor
    except dialect.loaded_dbapi.Error as error:
        if is_lost := dialect.is_disconnect(error, driver, None):
            connection.invalidate(error)
        raise exc.DBAPIError.instance(
            sql, None, error, dialect.loaded_dbapi.Error, connection_invalidated=is_lost
        ) from error


class DirectStatement:
    """A statement that is compiled once and then executed on the driver's own cursor.

    No parameter may be a list, as for `IN`. `columns` are those that an INSERT or UPDATE sets.
    """

    def __init__(
        self, statement: Select[*tuple[Any, ...]] | Insert | Update, columns: Sequence[str] = ()
    ) -> None:
        self._statement, self._columns = statement, list(columns)
        self._compiled: WeakKeyDictionary[Dialect, _Compiled] = WeakKeyDictionary()

    def run(self, connection: Connection, values: Mapping[str, Any]) -> list[tuple[Any, ...]]:
        """Execute it in the connection's open transaction, if any, and return its rows."""
        dialect = connection.dialect
        if (compiled := self._compiled.get(dialect)) is None:
            compiled = self._compiled[dialect] = _Compiled(self._statement, self._columns, dialect)
        with driver_cursor(connection, compiled.sql) as cursor:
            cursor.execute(compiled.sql, compiled.parameters(values))
            return compiled.rows(cursor, dialect)


class _Compiled:
    """A statement's SQL for one engine, and the conversions of what goes in and comes out."""

    def __init__(self, statement: Any, columns: list[str], dialect: Dialect) -> None:
        compiled = statement.compile(dialect=dialect, column_keys=columns)
        self.sql: str = compiled.string
        self._order: list[str] | None = compiled.positiontup
        binds = {name: bind for bind, name in compiled.bind_names.items()}
        self._constants = {name: bind.value for name, bind in binds.items() if not bind.required}
        self._to_driver: dict[str, _Convert] = {
            name: bind.type.dialect_impl(dialect).bind_processor(dialect)
            for name, bind in binds.items()
        }
        self._result_types = [column.type for column in statement.exported_columns]
        self._from_driver: list[_Convert] = []

    def parameters(self, values: Mapping[str, Any]) -> dict[str, Any] | list[Any]:
        """Convert the values for the driver, which takes them by name or in order."""
        given = {**self._constants, **values}
        bound = {
            name: convert(given[name]) if convert else given[name]
            for name, convert in self._to_driver.items()
        }
        return bound if self._order is None else [bound[name] for name in self._order]

    def rows(self, cursor: Any, dialect: Dialect) -> list[tuple[Any, ...]]:
        """Fetch the rows, if the statement gives any, with their values converted."""
        if not self._result_types:
            return []
        if not self._from_driver:
            self._from_driver = [
                _as_float
                if isinstance(kind, Double)
                else kind.dialect_impl(dialect).result_processor(dialect, described[1])
                for kind, described in zip(self._result_types, cursor.description, strict=True)
            ]
        return [
            tuple(
                convert(value) if convert else value
                for convert, value in zip(self._from_driver, row, strict=True)
            )
            for row in cursor.fetchall()
        ]


def _as_float(value: float | None) -> float | None:
    """Undo a quirk of SQLite, whose RETURNING gives a whole number as an integer."""
    return None if value is None else float(value)
