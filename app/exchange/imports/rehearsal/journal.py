"""What a rehearsal wrote, kept on disk and ready for the driver, and how it is replayed."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select, update
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.events.tables import Event
from app.base.lookup import id_list, remembered
from app.base.tables import Record, Table
from app.exchange.imports.rehearsal.bulk import BoundRows, insert_bound, sql_table
from app.exchange.imports.rehearsal.events import Draft, append_events, with_ids_raised
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.history.stops.tables import Stop

INDEPENDENT: tuple[type[Record], ...] = (Intervention, Failure, Stop)
"""Records that never bear on whether another of their table is accepted.

Others may write them during a rehearsal, whose own new ones then only move to higher ids.
"""

_IN_MEMORY_BYTES = 2**24


@dataclass
class Entry:
    """Rows of one table that were created, amended or voided together, or kept beside records."""

    action: str
    table: type[Table]
    rows: BoundRows = field(default_factory=BoundRows)
    """The new rows."""
    changes: list[dict[str, Any]] = field(default_factory=list)
    """The new values of each amended record, or those that all the voided ones share."""
    events: list[Draft] = field(default_factory=list)
    reason: str | None = None
    ids_of: type[Record] | None = None
    """For rows that are no records: the table to which their `record_id` points."""


class Journal:
    """A rehearsal's writes in order, and what must have stayed as it was for them to hold."""

    def __init__(self, session: Session, last_event: int) -> None:
        self.is_replayable = True
        self.rests_on: set[str] = set()
        """The kinds of record that were read or written."""
        self.pinned: set[str] = set()
        """Independent kinds to whose new ids other records refer, so that those cannot move."""
        self.last_ids: dict[type[Table], int] = {
            table: _last_id(session.connection(), table) for table in INDEPENDENT
        }
        self._last_event = last_event
        self._altered: dict[str, set[int]] = defaultdict(set)
        self._places: list[tuple[int, int]] = []
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (see `close`)

    def __len__(self) -> int:
        return len(self._places)

    def close(self) -> None:
        self._spool.close()

    def append(self, entry: Entry) -> None:
        """Keep an entry, and note the records that it alters or refers to."""
        if issubclass(entry.table, Record):
            name, last_id = entry.table.record_name(), self.last_ids.get(entry.table)
            if entry.action != "created":
                self._altered[name].update(draft[0] for draft in entry.events)
                if last_id is not None and any(draft[0] > last_id for draft in entry.events):
                    self.pinned.add(name)
            else:
                referred = {key.column.table for key in sql_table(entry.table).foreign_keys}
                self.pinned |= {t.record_name() for t in INDEPENDENT if t.__table__ in referred}
        offset = self._spool.seek(0, 2)
        self._places.append((offset, self._spool.write(pickle.dumps(entry))))

    def truncate(self, length: int) -> None:
        """Forget the entries after the first so many."""
        del self._places[length:]

    def entries(self) -> Iterator[Entry]:
        for offset, size in self._places:
            self._spool.seek(offset)
            yield pickle.loads(self._spool.read(size))

    def still_holds(self, session: Session) -> bool:
        """Tell whether all that others have written since the rehearsal leaves it true."""
        independent = {table.record_name() for table in INDEPENDENT} - self.pinned
        since = select(Event.record, Event.record_id, Event.asset_id).where(
            Event.id > self._last_event, Event.record.in_(self.rests_on)
        )
        return self.is_replayable and all(
            record in independent
            and record_id not in self._altered[record]
            and asset_id not in self._altered["asset"]
            for record, record_id, asset_id in session.execute(since).all()
        )

    def replay(self, change: Change) -> None:
        """Write the entries for real, with their events. Ask `still_holds` first."""
        connection = change.session.connection()
        shifts = {
            table: _last_id(connection, table) - last for table, last in self.last_ids.items()
        }
        for entry in self.entries():
            self._move_ids(entry, shifts.get(entry.ids_of or entry.table, 0))
            insert_bound(connection, entry.table, entry.rows)
            if issubclass(entry.table, Record):
                _alter(connection, entry.table, entry)
                name = entry.table.record_name()
                append_events(change, entry.action, name, entry.events, entry.reason)
        remembered(change.session).clear()
        change.session.expire_all()

    def _move_ids(self, entry: Entry, shift: int) -> None:
        """Raise the ids of new records past those that others have taken meanwhile."""
        if not (shift and entry.rows.rows):
            return
        columns, rows = entry.rows
        at = columns.index("record_id" if entry.ids_of else "id")
        last_id = self.last_ids[entry.ids_of or entry.table]
        moved = [
            (*row[:at], row[at] + shift, *row[at + 1 :]) if row[at] > last_id else row
            for row in rows
        ]
        entry.rows = BoundRows(columns, moved)
        entry.events = with_ids_raised(entry.events, shift)


def _alter(connection: Connection, table: type[Record], entry: Entry) -> None:
    """Apply a journal entry that voids or amends stored rows."""
    ids = [draft[0] for draft in entry.events]
    if entry.action == "voided":
        is_a_run = max(ids) - min(ids) + 1 == len(ids)
        among = table.id.between(min(ids), max(ids)) if is_a_run else table.id.in_(id_list(ids))
        chosen = update(table).where(among)
        connection.execute(chosen.values(version=table.version + 1, **entry.changes[0]))
    elif entry.action == "amended":
        for record_id, changed in zip(ids, entry.changes, strict=True):
            connection.execute(update(table).where(table.id == record_id), changed)


def _last_id(connection: Connection, table: type[Table]) -> int:
    return connection.scalar(select(func.max(sql_table(table).c.id))) or 0
