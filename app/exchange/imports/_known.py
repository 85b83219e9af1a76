"""Finds the stored records that an import's rows duplicate, by comparing fingerprints.

A fingerprint is a hash of a record's columns. It is used for "logged" records, such as failures and
stops, which have no code to be found by. A redaction is an erasure of personal data.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from hashlib import blake2b
from typing import Any

from pydantic_core import to_json
from sqlalchemy import ColumnDefault, Double, exists, func, select
from sqlalchemy.orm import Session

from app.base.events.rewriting import has_erased_text
from app.base.events.tables import Event
from app.base.lookup import id_list
from app.base.tables import Record, UtcDateTime
from app.exchange.imports.kind import Logged, Values
from app.exchange.imports.tables import VOIDED_IMPORTS, Import, SourceKey

Window = tuple[datetime, datetime]
_IDS_AT_ONCE = 2000
_BOOKKEEPING = ("id", "version", "voided_at", "void_reason")
_NOTHING: tuple[Any, ...] = (None, "", [])


class Fingerprints:
    """Digests a record's columns, so that a row and a stored record can be compared."""

    def __init__(self, table: type[Record], logged: Logged) -> None:
        self._in_effect = logged.in_effect
        self.columns = [
            column for column in table.__table__.columns if column.key not in _BOOKKEEPING
        ]
        self._blank = {
            column.key: column.default.arg if isinstance(column.default, ColumnDefault) else None
            for column in self.columns
        }
        self._floats = [column.key for column in self.columns if isinstance(column.type, Double)]
        self._instants = [
            column.key for column in self.columns if isinstance(column.type, UtcDateTime)
        ]

    def of(self, columns: Values) -> int:
        """Return a 64-bit hash of a record's columns, with their defaults applied.

        Empty columns are left out, so that adding a column to the table changes no fingerprint.
        """
        row: Values = self._blank | columns
        row |= self._in_effect(row)
        for name in self._floats:
            if row[name] is not None:
                row[name] += 0.0
        kept = {
            name: _canonical(value) if type(value) in (list, dict) else value
            for name, value in row.items()
            if value not in _NOTHING
        }
        return int.from_bytes(blake2b(to_json(kept), digest_size=8).digest(), signed=True)

    def of_snapshot(self, snapshot: str) -> tuple[int, frozenset[str]]:
        """Return the fingerprint of a record's JSON in the event log, and its redacted columns.

        Redacted columns are left out of the hash, so that a row matches whatever it holds there.
        """
        row = {name: value for name, value in json.loads(snapshot).items() if name in self._blank}
        erased = frozenset(name for name, value in row.items() if has_erased_text(str(value)))
        row |= {name: datetime.fromisoformat(row[name]) for name in self._instants if name in row}
        return self.of(row | dict.fromkeys(erased)), erased


def _canonical(value: object) -> str:
    """Write a list or an object as JSON in which neither key order nor 1 against 1.0 shows."""
    return json.dumps(json.loads(to_json(value), parse_int=float), sort_keys=True)


class Known:
    """An index of stored records by fingerprint, in which each can be matched to one row.

    So identical rows beyond those already stored are still imported. A record that was imported and
    has since been amended or voided still matches its original row.
    """

    def __init__(
        self,
        session: Session,
        table: type[Record],
        logged: Logged,
        window: Window | None,
        without_keys: bool,
    ) -> None:
        """Load the fingerprints of the stored records, as they were imported and as they are.

        `window` limits the live records to those dated within it. `without_keys` leaves out records
        that have a source key, which is their id in the system that they were imported from.
        """
        self.fingerprints = Fingerprints(table, logged)
        self._first: dict[int, int] = {}  # apart from the rest, since a million lists weigh much
        self._others: dict[int, list[int]] = defaultdict(list)
        self._claimed: set[int] = set()
        self.erasures: set[frozenset[str]] = set()
        """Each set of columns that a redaction has erased from some record."""
        keyed = exists().where(
            SourceKey.record == table.record_name(),
            SourceKey.record_id == table.id,
            SourceKey.import_id.not_in(VOIDED_IMPORTS),
        )
        conditions = [~keyed] if without_keys else []
        self._altered: set[int] = set()
        for fingerprint, record_id in self._as_imported(session, table, conditions):
            self._altered.add(record_id)
            self._note(fingerprint, record_id)
        if window:
            instants = [table.__table__.c[name] for name in logged.when]
            when = func.coalesce(*instants) if len(instants) > 1 else instants[0]
            conditions.append(when.between(*window))
        for fingerprint, record_id in self._as_they_stand(session, table, conditions):
            self._note(fingerprint, record_id)

    def __bool__(self) -> bool:
        return bool(self._first)

    def claim(self, fingerprint: int) -> int | None:
        """Claim a record with this fingerprint, and return its id; None if all are claimed."""
        while (record_id := self._first.pop(fingerprint, None)) is not None:
            if others := self._others.get(fingerprint):
                self._first[fingerprint] = others.pop()
            if record_id not in self._claimed:
                if record_id in self._altered:  # only these are noted more than once
                    self._claimed.add(record_id)
                return record_id
        return None

    def _note(self, fingerprint: int, record_id: int) -> None:
        """Add a record to those that have this fingerprint."""
        if self._first.setdefault(fingerprint, record_id) != record_id:
            self._others[fingerprint].append(record_id)

    def _as_they_stand(
        self, session: Session, table: type[Record], conditions: list[Any]
    ) -> Iterator[tuple[int, int]]:
        """Yield the fingerprint and id of each live record."""
        columns = self.fingerprints.columns
        names = [column.key for column in columns]
        query = select(table.id, *columns).where(table.voided_at.is_(None), *conditions)
        for record_id, *row in session.execute(query.execution_options(yield_per=2000)):
            yield self.fingerprints.of(dict(zip(names, row, strict=True))), record_id

    def _as_imported(
        self, session: Session, table: type[Record], conditions: list[Any]
    ) -> Iterator[tuple[int, int]]:
        """Yield the fingerprint that each altered record had when it was imported, and its id.

        The ids are fetched apart: just after an undo, PostgreSQL takes them for a few and would
        compare each with every event.
        """
        in_an_import = exists().where(
            Import.voided_at.is_(None), Event.id.between(Import.first_event, Import.last_event)
        )
        logged = select(Event.after, Event.record_id).where(
            Event.record == table.record_name(), in_an_import
        )
        altered = session.scalars(select(table.id).where(table.version > 1, *conditions)).all()
        for first in range(0, len(altered), _IDS_AT_ONCE):
            ids = id_list(altered[first : first + _IDS_AT_ONCE])
            for snapshot, record_id in session.execute(logged.where(Event.record_id.in_(ids))):
                fingerprint, erased = self.fingerprints.of_snapshot(snapshot)
                if erased:
                    self.erasures.add(erased)
                yield fingerprint, record_id
