"""The last step of a long write, such as an import: one transaction that makes it all visible.

The journal lists its writes. Its new rows are already stored, but hidden as "pending".
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Update, update
from sqlalchemy import Table as SqlTable
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.tables import PENDING, Table
from app.exchange.imports.rehearsal.bulk import insert_bound, sql_table, temporary_table
from app.exchange.imports.rehearsal.events import Draft, StagedEvents
from app.exchange.imports.rehearsal.journal import Entry, Journal
from app.exchange.imports.rehearsal.pending import ROWS_AT_ONCE

_SQLITE_CACHE_KIB = 2**16


@contextmanager
def publishing(
    database: Database, actor: str, journal: Journal
) -> Iterator[tuple[Change, StagedEvents] | None]:
    """Take the write lock, apply the journal's updates, and make its pending rows live.

    Yields the open `Change` and the staged events, which the caller appends before it commits; or
    None if a concurrent write conflicts with the journal. On PostgreSQL the records are updated
    before the lock is taken; SQLite has one writer.
    """
    with database.own_connection() as connection:
        events, updates = _stage(connection, journal)
        if database.is_sqlite:
            connection.exec_driver_sql(f"PRAGMA cache_size=-{_SQLITE_CACHE_KIB}")
            connection.commit()
            connection.execution_options(cadenza_begin="BEGIN IMMEDIATE")
        elif journal.still_holds(connection):
            _execute_all(connection, updates)
        with Session(
            connection,
            expire_on_commit=False,
            join_transaction_mode="control_fully",
            info={"keyring": database.keyring},
        ) as session:
            change = Change(session, actor)
            still_holds = journal.still_holds(connection)
            if still_holds and database.is_sqlite:
                _execute_all(connection, updates)
            yield (change, events) if still_holds else None


def _execute_all(connection: Connection, updates: list[Update]) -> None:
    for statement in updates:
        connection.execute(statement)


def _stage(connection: Connection, journal: Journal) -> tuple[StagedEvents, list[Update]]:
    """Copy the journal's events and alterations to temporary tables.

    Also returns the statements that alter the stored records, and then make the pending ones live.
    """
    events, alterations = StagedEvents(connection), _StagedAlterations(connection)
    created: set[type[Table]] = set()
    drafts: list[Draft] = []
    for entry in journal.entries:
        if entry.action == "created":
            created.add(entry.table)
        elif not entry.is_new:
            alterations.add(entry)
        drafts += entry.events
        if len(drafts) >= ROWS_AT_ONCE:
            events.add(drafts)
            drafts = []
    events.add(drafts)
    updates = alterations.updates()
    for record_table in created:
        table, ids = sql_table(record_table), journal.new_ids[record_table]
        is_ours = table.c.id.between(ids[0], ids[-1]) & (table.c.voided_at == PENDING)
        updates.append(update(table).where(is_ours).values(voided_at=None))
    return events, updates


class _StagedAlterations:
    """New values for stored records, in a temporary table for each set of changed columns.

    One statement cannot update a row twice, so a record's second alteration goes to a later round.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._last_rounds: dict[type[Table], dict[int, int]] = defaultdict(dict)
        self._staged: dict[tuple[int, type[Table], tuple[str, ...]], SqlTable] = {}

    def add(self, entry: Entry) -> None:
        """Stage the new values of an entry's records, in a round after their earlier ones."""
        last_round = self._last_rounds[entry.table]
        round_number = max(last_round.get(record_id, 0) for record_id in entry.ids) + 1
        last_round.update(dict.fromkeys(entry.ids, round_number))
        columns = entry.rows.columns
        key = (round_number, entry.table, columns)
        if key not in self._staged:
            # With a key here, SQLite would scan all the stored records and look each one up.
            name = f"staged_alterations_{len(self._staged)}"
            self._staged[key] = temporary_table(self._connection, name, entry.table, columns)
        insert_bound(self._connection, self._staged[key], entry.rows)

    def updates(self) -> list[Update]:
        """Build the statements that copy the staged values to the records, round by round."""
        statements = []
        for key in sorted(self._staged, key=lambda key: key[0]):
            _, record_table, columns = key
            table, staged = sql_table(record_table), self._staged[key]
            values = {name: staged.c[name] for name in columns if name != "id"}
            statements.append(update(table).where(table.c.id == staged.c.id).values(values))
        return statements
