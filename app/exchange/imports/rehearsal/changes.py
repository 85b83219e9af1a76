"""A rehearsal: a `Change` (write transaction) that takes no lock and only records its writes.

They go to a journal, which is later replayed on the real tables. The rows of an "independent"
table, such as failures, are never validated against each other.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from itertools import groupby
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change, R, last_id_taken
from app.base.database import Database
from app.base.errors import Refusal
from app.base.events.chain import last_event_id
from app.base.tables import Record, Table, record_tables
from app.exchange.imports.rehearsal.bulk import bind_rows, insert_bound, sql_table
from app.exchange.imports.rehearsal.events import HashInput, draft_events
from app.exchange.imports.rehearsal.journal import INDEPENDENT, Entry, Journal
from app.exchange.imports.rehearsal.shadows import Shadows

_States = Sequence[tuple[Mapping[str, Any] | None, Mapping[str, Any]]]


class Rehearsal(Change):
    """Runs rules on a reader's snapshot. Their writes go to temporary tables, and to a journal.

    New rows of an independent table go to the journal alone, which spares copying a long table.
    """

    def __init__(
        self, session: Session, actor: str, first_ids: Mapping[type[Record], int] | None
    ) -> None:
        """Start an empty journal on this session.

        `first_ids` gives the first id reserved in each table, and is None for a dry run.
        """
        super().__init__(session, actor)
        connection = session.connection()
        self.journal = Journal(self.head[0])
        self.journal.is_replayable = first_ids is not None
        self._dialect = connection.dialect
        self._next_ids = {table: last_id_taken(connection, table) + 1 for table in INDEPENDENT}
        self._next_ids |= first_ids or {}
        self.shadows = Shadows(connection, self._write_held_rows)

    def add(self, table: type[R], values: Mapping[str, Any]) -> R:
        """Add one record to the table's temporary copy, from which the caller can read it."""
        self.shadows.ensure_copied(table.__tablename__)  # `add` passes by the copies' listener
        if table not in self._next_ids:
            return super().add(table, values)
        return self.session.get_one(table, self.add_rows(table, [values])[0])

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Run a block in a savepoint, also rolling back the journal if it is refused."""
        entries, copies = len(self.journal.entries), len(self.shadows.copied)
        next_ids = {**self._next_ids}
        try:
            with super().attempt():
                yield
        except Refusal:
            self.journal.truncate(entries)
            self._next_ids = next_ids
            self.shadows.restore(copies)
            raise

    def finish(self) -> None:
        """Record in the journal which kinds of record were read, to detect conflicts later.

        A write to a table that has no events in the log makes the journal impossible to replay.
        """
        self.session.flush()
        names = {table.__tablename__: name for name, table in record_tables().items()}
        self.journal.rests_on = {names[table] for table in self.shadows.read if table in names}
        self.journal.rests_on.add("redaction")
        self.journal.is_replayable &= all(table in names for table in self.shadows.copied)

    def _locked_head(self) -> tuple[int, str]:
        """Return the last event's id without taking the lock. Its hash is not needed."""
        return last_event_id(self.session), ""

    def _new_ids(self, table: type[Record], count: int) -> range:
        """Allocate `count` ids, from a counter in memory if the table is independent.

        The database cannot tell the last id of such a table, whose new rows may be only journalled.
        """
        if table not in self._next_ids:
            return super()._new_ids(table, count)
        self._next_ids[table] += count
        return range(self._next_ids[table] - count, self._next_ids[table])

    def _insert(self, table: type[Record], rows: list[dict[str, Any]]) -> None:
        """Insert rows, unless their table is independent and has no temporary copy yet."""
        if table not in INDEPENDENT or table.__tablename__ in self.shadows.copied:
            super()._insert(table, rows)

    def _refuse_if_needed(self, record: Record) -> None:
        with searching_references(self):
            super()._refuse_if_needed(record)

    def _log(
        self, action: str, table: type[Record], states: _States, reason: str | None = None
    ) -> None:
        """Note the change in the journal instead of appending events to the log."""
        for columns, alike in groupby(states, _changed_columns):
            some = list(alike)
            rows = [after for _, after in some]
            bound = bind_rows(self._dialect, table, rows, columns)
            entry = Entry(action, table, bound, [row["id"] for row in rows])
            hash_inputs: list[HashInput] = []
            if self.journal.is_replayable:
                entry.events, hash_inputs = draft_events(action, table, some, self.actor, reason)
            self.journal.append(entry, hash_inputs)

    def _write_held_rows(self, name: str) -> None:
        """Give a table's new copy the rows that so far went to the journal alone."""
        if any(table.__tablename__ == name for table in INDEPENDENT):
            for entry in self.journal.entries:
                if entry.table.__tablename__ == name:
                    insert_bound(self.session.connection(), sql_table(entry.table), entry.rows)


def _changed_columns(
    state: tuple[Mapping[str, Any] | None, Mapping[str, Any]],
) -> tuple[str, ...] | None:
    """Return `id` and the columns that differ between before and after; None for a new record."""
    before, after = state
    if before is None:
        return None
    return "id", *(name for name, value in after.items() if before[name] != value)


def searching_references(change: Change) -> AbstractContextManager[object]:
    """Mark a block that only looks for records which refer to those about to be voided.

    The journal checks for new references by itself, so other writes to the tables that the block
    reads need not make a long write start again.
    """
    return change.shadows.unnoted() if isinstance(change, Rehearsal) else nullcontext()


def keep_rows(change: Change, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert an import's bookkeeping rows, such as its rejected rows, without logging events.

    In a rehearsal they go only to the journal and cannot be read back. A dry run drops them.
    """
    if not rows:
        return
    connection = change.session.connection()
    if not isinstance(change, Rehearsal):
        insert_bound(connection, sql_table(table), bind_rows(connection.dialect, table, rows))
    elif change.journal.is_replayable:
        ids = [row["id"] for row in rows] if issubclass(table, Record) else []
        entry = Entry("kept", table, bind_rows(connection.dialect, table, rows), ids)
        change.journal.append(entry, [])


@contextmanager
def rehearsal(database: Database) -> Iterator[Rehearsal]:
    """Yield a `Change` that takes no lock and stores nothing, for a dry run."""
    with database.read() as session:
        change = Rehearsal(session, "", first_ids=None)
        with closing(change.journal):
            yield change
