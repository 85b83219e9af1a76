"""Temporary copies of tables, which take a rehearsal's writes in place of the real ones.

Both engines look for a table among a connection's temporary ones first. So the rules run as they
are, see their own writes, and need no lock. The copies go when the transaction is rolled back.

A rehearsal is a trial run of a long write, such as an import, on a snapshot of the database.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

from sqlalchemy import Connection, event
from sqlalchemy.schema import CreateIndex, CreateTable

from app.base.tables import Table

_WRITTEN = re.compile(r'\s*(?:INSERT INTO|UPDATE|DELETE FROM)\s+"?(\w+)')
_READ = re.compile(r'(?:FROM|JOIN|,)\s+"?([a-z_]+)\b(?!\.)')


class Shadows:
    """Copies each table just before a connection first writes to it, and notes what it reads."""

    def __init__(self, connection: Connection, on_copied: Callable[[str], None]) -> None:
        """Start watching the connection. `on_copied` is called with each copied table's name."""
        self.copied: list[str] = []
        self.read: set[str] = set()
        self._connection = connection
        self._on_copied = on_copied
        event.listen(connection, "before_cursor_execute", self._before_statement)

    def ensure_copied(self, name: str) -> None:
        if name not in self.copied:
            self._copy(name)

    @contextmanager
    def unnoted(self) -> Iterator[None]:
        """Leave the tables that the block reads out of `read`."""
        read = set(self.read)
        try:
            yield
        finally:
            self.read = read

    def restore(self, kept: int) -> None:
        """Copy again the tables after the first `kept`, which a savepoint's rollback dropped."""
        lost, self.copied = self.copied[kept:], self.copied[:kept]
        for name in lost:
            self._copy(name)

    def _before_statement(
        self, _connection: Connection, _cursor: object, statement: str, *_: object
    ) -> None:
        """Note the tables that a statement reads, and copy a table before its first write."""
        written, read = _tables_in(statement[:20_000])
        self.read |= read
        if written:
            self.ensure_copied(written)

    def _copy(self, name: str) -> None:
        """Make a table's temporary copy, with its indexes and without its foreign keys."""
        self.copied.append(name)
        table, run = Table.metadata.tables[name], self._connection.exec_driver_sql
        dialect = self._connection.dialect
        quote = dialect.identifier_preparer.quote
        create = CreateTable(table, include_foreign_key_constraints=()).compile(dialect=dialect)
        run(str(create).replace("CREATE TABLE", "CREATE TEMPORARY TABLE", 1))
        columns = ", ".join(quote(column.name) for column in table.columns)
        real = f"{quote(dialect.default_schema_name or 'main')}.{name}"
        run(f"INSERT INTO {name} ({columns}) SELECT {columns} FROM {real}")
        for index in table.indexes:
            self._connection.execute(CreateIndex(index))
        if dialect.name == "postgresql":
            run(f"ANALYZE {name}")
            run("DISCARD PLANS")  # or a prepared statement would go on using the real table
        self._on_copied(name)


@lru_cache(maxsize=512)
def _tables_in(statement: str) -> tuple[str | None, frozenset[str]]:
    """Return the table that a statement writes to, if any, and all the tables that it names."""
    written = found[1] if (found := _WRITTEN.match(statement)) else None
    named = {*_READ.findall(statement), written}
    return written, frozenset(name for name in Table.metadata.tables if name in named)
