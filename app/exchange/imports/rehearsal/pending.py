"""Stores a long write's new rows in small batches before its commit, hidden from readers.

A long write is an import or an undo, whose writes were first recorded in a journal. A pending
record is stored as voided at the instant `PENDING`, so every figure leaves it out. An import's
bookkeeping rows count only while the import's own record is live.
"""

import secrets
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from math import inf

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update
from sqlalchemy import Table as SqlTable

from app.base.change import last_id_taken
from app.base.database import Database
from app.base.errors import Unavailable
from app.base.events.tables import ReservedIds
from app.base.tables import PENDING, Record, Table
from app.base.write_queue import BUSY
from app.exchange.imports.rehearsal.bulk import (
    BoundRows,
    bind_rows,
    insert_bound,
    joined_rows,
    sql_table,
)
from app.exchange.imports.rehearsal.journal import Journal
from app.exchange.imports.tables import (
    VOIDED_IMPORTS,
    Import,
    ImportedAmendment,
    RejectedRow,
    SourceKey,
)
from app.reliability.progress import report_progress

ROWS_AT_ONCE = 2000
_SHORT_WRITE_SECONDS = 0.1
_KEPT_BESIDE = {SourceKey: "key", RejectedRow: "row", ImportedAmendment: "record_id"}
"""What an import keeps beside its records, each with the column to delete it by."""


class PendingRows:
    """The reserved ids and the pending rows of one attempt at a long write.

    Only the holder of the long writes' lock may use it.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._owner = secrets.token_hex(8)
        self._reserved: set[type[Table]] = set()
        self._free_from = 0.0

    def reserve(self, counts: Mapping[type[Record], int]) -> dict[type[Record], int]:
        """Set aside so many ids in each table, and return the first of each."""
        first_ids: dict[type[Record], int] = {}
        # The row for imports is always there, to show that a long write has not ended.
        wanted: dict[type[Record], int] = {Import: 0, **counts}
        with self._short_write() as connection:
            for table, count in wanted.items():
                first = last_id_taken(connection, table) + 1
                self._reserve(connection, table, range(first, first + count))
                first_ids[table] = first
        return {table: first_ids[table] for table in counts}

    def write(self, journal: Journal) -> bool:
        """Store the journal's new rows as pending. Return False if a concurrent write conflicts."""
        with self._short_write() as connection:
            if not journal.still_holds(connection):
                return False
            for table, ids in journal.new_ids.items():
                column = sql_table(table).c.id
                if connection.scalar(select(column).where(column.between(ids[0], ids[-1]))):
                    return False
                self._reserve(connection, table, ids)
        for batch in self._batches(journal):
            with self._short_write() as connection:
                self.check_owner(connection)
                for target in _parents_first():
                    if target in batch:
                        insert_bound(connection, target, batch[target])
        return True

    def check_owner(self, connection: Connection) -> None:
        """Refuse to go on if another process has begun to discard these rows.

        That happens only if the connection that held the long writes' lock was lost.
        """
        if connection.scalar(select(ReservedIds.owner).limit(1)) != self._owner:
            raise Unavailable(BUSY)

    def discard(self) -> None:
        """Delete all pending rows and id reservations, and the bookkeeping of voided imports.

        Does nothing if no ids are reserved, since no long write is then unfinished.
        """
        with self._database.read() as session:
            reserved = select(ReservedIds.table_name, ReservedIds.first_id)
            first_ids = dict(session.execute(reserved).all())
        if not first_ids:
            return
        with self._short_write() as connection:
            connection.execute(update(ReservedIds).values(owner=self._owner))
        for kept, key in _KEPT_BESIDE.items():
            self._delete(sql_table(kept), key, kept.import_id.in_(VOIDED_IMPORTS))
        for table in reversed(_parents_first()):
            if table.name in first_ids:
                is_pending = (table.c.id >= first_ids[table.name]) & (table.c.voided_at == PENDING)
                self._delete(table, "id", is_pending)
        with self._short_write() as connection:
            connection.execute(delete(ReservedIds))

    def _reserve(self, connection: Connection, table: type[Table], ids: range) -> None:
        """Keep other writers from taking these ids, or any lower one."""
        name, last_id = table.__tablename__, ids.stop - 1
        if table in self._reserved:
            is_short = (ReservedIds.table_name == name) & (ReservedIds.last_id < last_id)
            connection.execute(update(ReservedIds).where(is_short).values(last_id=last_id))
        else:
            row = {"table_name": name, "first_id": ids.start, "last_id": last_id}
            connection.execute(insert(ReservedIds), row | {"owner": self._owner})
            self._reserved.add(table)

    def _batches(self, journal: Journal) -> Iterator[dict[SqlTable, BoundRows]]:
        """Yield the journal's new rows by table, about `ROWS_AT_ONCE` at a time, as pending."""
        mark = bind_rows(self._database.engine.dialect, Import, [{"voided_at": PENDING}])
        held: dict[SqlTable, list[BoundRows]] = defaultdict(list)
        count = 0
        for number, entry in enumerate(journal.entries, 1):
            if entry.is_new:
                columns, rows = entry.rows
                if entry.action == "created":
                    columns, rows = columns + mark.columns, [row + mark.rows[0] for row in rows]
                held[sql_table(entry.table)].append(BoundRows(columns, rows))
                count += len(rows)
            if count >= ROWS_AT_ONCE or (count and number == len(journal.entries)):
                yield {table: joined_rows(parts) for table, parts in held.items()}
                report_progress(number, len(journal.entries))
                held, count = defaultdict(list), 0

    def _delete(self, table: SqlTable, key: str, condition: ColumnElement[bool]) -> None:
        """Delete the rows that meet a condition, highest `key` first, in short transactions."""
        column = table.c[key]
        with self._database.read() as session:
            keys = list(session.scalars(select(column).where(condition).order_by(column)))
        size = 50
        while keys:
            with self._short_write() as connection:
                self.check_owner(connection)
                start = time.monotonic()
                connection.execute(delete(table).where(column.in_(keys[-size:]), condition))
                is_quick = time.monotonic() - start < _SHORT_WRITE_SECONDS
            del keys[-size:]
            size = min(2 * size, ROWS_AT_ONCE) if is_quick else max(size // 2, 1)

    @contextmanager
    def _short_write(self) -> Iterator[Connection]:
        """Take the write lock, after leaving it free for half as long as it was last held.

        SQLite keeps no queue: a waiting writer only looks from time to time whether it is free.
        """
        time.sleep(max(0, self._free_from - time.monotonic()))
        with self._database.write_derived(inf) as session:
            start = time.monotonic()
            yield session.connection()
        end = time.monotonic()
        self._free_from = end + (end - start) / 2


@cache
def _parents_first() -> list[SqlTable]:
    """List all tables, each after those that it refers to."""
    return Table.metadata.sorted_tables
