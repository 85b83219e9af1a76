"""The journal of a rehearsal's writes, and the check for conflicts with concurrent writes.

A rehearsal runs a long write, such as an import, on a snapshot and without the write lock. Its
journal is then replayed on the real tables.
"""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import Any, Generic, TypeVar

from pydantic_core import from_json
from sqlalchemy import Connection, select

from app.base.events.tables import Event
from app.base.tables import Coded, Record, Table, record_tables
from app.exchange.imports.rehearsal.bulk import BoundRows, sql_table
from app.exchange.imports.rehearsal.events import Draft, HashInput
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.history.stops.tables import Stop

T = TypeVar("T")

INDEPENDENT: tuple[type[Record], ...] = (Intervention, Failure, Stop)
"""Records that never bear on whether another of their table is accepted.

Others may write them all through a long write, without making it start again.
"""

_IN_MEMORY_BYTES = 2**24


@dataclass
class Entry:
    """Rows of one table that were created, amended or voided together, or kept beside records."""

    action: str
    table: type[Table]
    rows: BoundRows
    """The new rows; or, for altered records, their ids and the columns that changed."""
    ids: list[int] = field(default_factory=list)
    """Of the records, if the rows are records."""
    events: list[Draft] = field(default_factory=list)

    @property
    def is_new(self) -> bool:
        """Whether the rows are to be inserted, and not changes to stored ones."""
        return self.action in ("created", "kept")


class _Spool(Generic[T]):
    """A list that moves to a temporary file once it is large."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (see `close`)
        self._places: list[tuple[int, int]] = []

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[T]:
        for offset, size in self._places:
            self._file.seek(offset)
            yield pickle.loads(self._file.read(size))

    def append(self, item: T) -> None:
        offset = self._file.seek(0, 2)
        self._places.append((offset, self._file.write(pickle.dumps(item))))

    def truncate(self, length: int) -> None:
        del self._places[length:]

    def close(self) -> None:
        self._file.close()


class Journal:
    """A rehearsal's writes in order, and the kinds of record that they depend on."""

    def __init__(self, last_event: int) -> None:
        self.is_replayable = True
        self.rests_on: set[str] = set()
        """The kinds of record that were read or written."""
        self.new_ids: dict[type[Table], range] = {}
        """For each table, ids among which are those of all its new records."""
        self.entries = _Spool[Entry]()
        self._hash_inputs = _Spool[list[HashInput]]()
        self._checked_event = last_event
        self._altered: dict[str, set[int]] = defaultdict(set)
        self._written: set[type[Table]] = set()

    def close(self) -> None:
        self.entries.close()
        self._hash_inputs.close()

    def append(self, entry: Entry, hash_inputs: list[HashInput]) -> None:
        """Keep an entry with what its events' hashes need, and note which records it writes."""
        self._written.add(entry.table)
        if not entry.is_new:
            self._altered[entry.table.__tablename__].update(entry.ids)
        elif entry.ids:
            known = self.new_ids.get(entry.table, range(entry.ids[0], 0))
            self.new_ids[entry.table] = range(known.start, max(known.stop, entry.ids[-1] + 1))
        self.entries.append(entry)
        self._hash_inputs.append(hash_inputs)

    def truncate(self, length: int) -> None:
        """Forget the entries after the first so many."""
        self.entries.truncate(length)
        self._hash_inputs.truncate(length)

    def hash_inputs(self) -> Iterator[HashInput]:
        """Yield what the hash of each event needs, in the order of the entries."""
        return chain.from_iterable(self._hash_inputs)

    def still_holds(self, connection: Connection) -> bool:
        """Tell whether the journal is free of conflicts with events logged since its snapshot."""
        tables = record_tables()
        since = select(Event.id, Event.record, Event.action, Event.after).order_by(Event.id)
        for event in connection.execute(since.where(Event.id > self._checked_event)).all():
            if self._conflicts(tables[event.record], event.action, from_json(event.after)):
                return False
            self._checked_event = event.id
        return True

    def _conflicts(self, table: type[Record], action: str, record: dict[str, Any]) -> bool:
        """Tell whether a concurrent write conflicts with the journal; `record` is its new state.

        It does if the record is, or refers to, one that the journal alters. It also does if the
        rehearsal read its table, unless that is in `INDEPENDENT`, or the write only created a
        record with a code in a table that the journal does not write.
        """
        if any(record.get(column) in self._altered[name] for column, name in _id_columns(table)):
            return True
        adds_a_code = action == "created" and issubclass(table, Coded)
        is_harmless = table in INDEPENDENT or (adds_a_code and table not in self._written)
        return table.record_name() in self.rests_on and not is_harmless


@cache
def _id_columns(table: type[Record]) -> list[tuple[str, str]]:
    """List a table's own id and its foreign keys, each with the table whose id it holds."""
    keys = sql_table(table).foreign_keys
    return [("id", table.__tablename__), *((key.parent.key, key.column.table.name) for key in keys)]
