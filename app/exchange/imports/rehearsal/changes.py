"""A `Change` that holds no lock, and the two steps in which a long write uses it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

from sqlalchemy.orm import Session

from app.base.change import Change, blank_row
from app.base.database import Database
from app.base.errors import Refusal
from app.base.events.chain import last_event_id
from app.base.tables import Record, Table, record_tables
from app.exchange.imports.rehearsal.bulk import bind_rows, insert_bound
from app.exchange.imports.rehearsal.events import draft_events
from app.exchange.imports.rehearsal.journal import INDEPENDENT, Entry, Journal
from app.exchange.imports.rehearsal.shadows import Shadows

T = TypeVar("T")

_MOST_REHEARSALS = 3


class Rehearsal(Change):
    """Runs rules on a reader's snapshot. Their writes go to temporary tables, and to a journal.

    New rows of an independent table go to the journal alone, which spares copying a long table.
    """

    def __init__(self, session: Session, actor: str, replayable: bool) -> None:
        super().__init__(session, actor)
        self.journal = Journal(session, self.head[0])
        self.journal.is_replayable = replayable
        self._dialect = session.connection().dialect
        self._last_ids = dict(self.journal.last_ids)
        self._shadows = Shadows(session.connection(), self._write_held_rows)

    def add_rows(self, table: type[Record], rows: Sequence[Mapping[str, Any]]) -> range:
        """Give the rows ids and journal them, inserting them only if the table needs that."""
        if table not in INDEPENDENT or table.__tablename__ in self._shadows.copied:
            return super().add_rows(table, rows)
        ids = range(self._last_ids[table] + 1, self._last_ids[table] + 1 + len(rows))
        self._last_ids[table] += len(rows)
        blank = blank_row(table)
        whole = [{**blank, **row, "id": row_id} for row, row_id in zip(rows, ids, strict=True)]
        self._log("created", table, [(None, row) for row in whole])
        return ids

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Run a block in a savepoint, also rolling back the journal if it is refused."""
        entries, copies, last_ids = len(self.journal), len(self._shadows.copied), {**self._last_ids}
        try:
            with super().attempt():
                yield
        except Refusal:
            self.journal.truncate(entries)
            self._last_ids = last_ids
            self._shadows.restore(copies)
            raise

    def finish(self) -> None:
        """Note what the journal rests on. A write to a table that leaves no events spoils it."""
        self.session.flush()
        names = {table.__tablename__: name for name, table in record_tables().items()}
        self.journal.rests_on = {names[table] for table in self._shadows.read if table in names}
        self.journal.rests_on |= {"redaction", *self.journal.pinned}
        self.journal.is_replayable &= all(table in names for table in self._shadows.copied)

    def _locked_head(self) -> tuple[int, str]:
        return last_event_id(self.session), ""

    def _log(
        self,
        action: str,
        table: type[Record],
        states: Sequence[tuple[Mapping[str, Any] | None, Mapping[str, Any]]],
        reason: str | None = None,
    ) -> None:
        """Note the change in the journal instead of appending events to the log."""
        entry = Entry(action, table, reason=reason)
        if action == "created":
            entry.rows = bind_rows(self._dialect, table, [after for _, after in states])
        elif action == "voided":
            entry.changes = [{name: states[0][1][name] for name in ("voided_at", "void_reason")}]
        else:
            entry.changes = [
                {name: value for name, value in after.items() if before and before[name] != value}
                for before, after in states
            ]
        if self.journal.is_replayable:
            entry.events = draft_events(table, states, self.actor, reason)
        self.journal.append(entry)

    def _write_held_rows(self, name: str) -> None:
        """Give a table's new copy the rows that so far went to the journal alone."""
        if any(table.__tablename__ == name for table in INDEPENDENT):
            for entry in self.journal.entries():
                if entry.table.__tablename__ == name:
                    insert_bound(self.session.connection(), entry.table, entry.rows)


def keep_rows(
    change: Change,
    table: type[Table],
    rows: Sequence[Mapping[str, Any]],
    ids_of: type[Record] | None = None,
) -> None:
    """Store an import's own bookkeeping, which leaves no events and is not read back meanwhile.

    `ids_of` is the table to which the rows' `record_id` points, if that may be a new record's.
    """
    if not rows:
        return
    connection = change.session.connection()
    if not isinstance(change, Rehearsal):
        insert_bound(connection, table, bind_rows(connection.dialect, table, rows))
    elif change.journal.is_replayable:
        bound = bind_rows(connection.dialect, table, rows)
        change.journal.append(Entry("kept", table, bound, ids_of=ids_of))


@contextmanager
def rehearsal(database: Database) -> Iterator[Rehearsal]:
    """Yield a `Change` that takes no lock and of which nothing is kept, for a dry run."""
    with database.read() as session:
        change = Rehearsal(session, "", replayable=False)
        with closing(change.journal):
            yield change


@contextmanager
def prepared(
    database: Database, actor: str, work: Callable[[Change], T]
) -> Iterator[Callable[[Change], T]]:
    """Rehearse `work` without the write lock, and yield a function that finishes it under the lock.

    That function replays the rehearsal's writes. If others have meanwhile changed what they rest
    on, it does `work` again instead, so the result is always that of `work` done under the lock.
    """
    with ExitStack() as journals:
        for _ in range(_MOST_REHEARSALS):
            outcome: T | Refusal
            with database.read() as session:
                trial = Rehearsal(session, actor, replayable=True)
                journal = journals.enter_context(closing(trial.journal))
                try:
                    outcome = work(trial)
                except Refusal as refusal:
                    outcome = refusal  # raised under the lock, where a repeat gets its first answer
                trial.finish()
            with database.read() as session:
                if not journal.is_replayable or journal.still_holds(session):
                    break

        def finish(change: Change) -> T:
            if not journal.still_holds(change.session):
                return work(change)
            if isinstance(outcome, Refusal):
                raise outcome
            journal.replay(change)
            return outcome

        yield finish
