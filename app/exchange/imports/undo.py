"""Undoing a whole import. Its records are voided, never deleted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any

from sqlalchemy import ColumnElement, Select, delete, exists, or_, select

from app.base.change import Change
from app.base.database import Database
from app.base.errors import Conflict
from app.base.events.tables import Event
from app.base.lookup import by_id, id_list
from app.base.messages import Message
from app.base.schemas import checked
from app.base.tables import Record, record_tables
from app.exchange.imports._stores import fields_of
from app.exchange.imports.kind import Kind, Logged
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.rehearsal.changes import searching_references
from app.exchange.imports.rehearsal.long_write import LongWrite
from app.exchange.imports.schemas import ImportOut, Undone
from app.exchange.imports.tables import Import, ImportedAmendment, RejectedRow, SourceKey
from app.reliability.progress import report_progress

_AT_ONCE = 2000
_MOST_WARNINGS = 100


@dataclass
class _Outcome:
    voided: int = 0
    restored: int = 0
    has_later_keys: bool = False
    warnings: list[Message] = field(default_factory=list)


def undoing(database: Database, import_id: int, reason: str) -> LongWrite[Undone]:
    """Return the `LongWrite` that will undo an import, atomically, when it is run.

    Amended records that were changed again, and assets or components that the import added and
    others now use, are left as they are, with a warning.
    """
    work = partial(_undo_records, import_id, reason)
    return LongWrite(database, work, partial(_void_import, import_id, reason))


def created_by(record: Import) -> Select[int]:
    """Select the ids of the records, of every table, that an import created."""
    return select(Event.record_id).where(
        Event.id.between(record.first_event, record.last_event), Event.action == "created"
    )


def _void_import(
    import_id: int, reason: str, change: Change, outcome: _Outcome, _first_event: int
) -> Undone:
    """Void the import's own record, after its rows, and forget the rows that it rejected."""
    record, connection = by_id(change.session, Import, import_id), change.session.connection()
    if outcome.has_later_keys:
        connection.execute(delete(SourceKey).where(_later_keys(record)))
    connection.execute(delete(RejectedRow).where(RejectedRow.import_id == import_id))
    return Undone(
        **dict(ImportOut.model_validate(change.void(record, reason))),
        voided=outcome.voided,
        restored=outcome.restored,
        warnings=outcome.warnings[:_MOST_WARNINGS],
    )


def _later_keys(record: Import) -> ColumnElement[bool]:
    """Return the SQL condition for source keys that later imports gave to this one's records.

    A source key is a record's id in the system that it was imported from.
    """
    name = KINDS[record.kind].table.record_name()
    own = created_by(record).where(Event.record == name)
    is_later = (SourceKey.record == name) & (SourceKey.import_id > record.id)
    return is_later & SourceKey.record_id.in_(own)


def _undo_records(import_id: int, reason: str, change: Change) -> _Outcome:
    """Restore what an import amended, and void what it created."""
    record = by_id(change.session, Import, import_id)
    if record.voided_at:
        raise Conflict(
            Message("import.already_undone", "import {id} has been undone already", id=import_id)
        )
    kind, created = KINDS[record.kind], created_by(record).order_by(Event.id.desc())
    name = kind.table.record_name()
    _refuse_if_amended_later(change, record, created_by(record).where(Event.record == name))
    why, outcome = f"import {import_id} was undone: {reason}"[:500], _Outcome()
    outcome.has_later_keys = bool(
        change.session.scalar(select(exists().where(_later_keys(record))))
    )
    _restore(change, kind, import_id, why, outcome)
    # Newest first, so that a child goes before its parent.
    own = change.session.scalars(created.where(Event.record == name)).all()
    others = created.add_columns(Event.record).where(Event.record != name)
    made_on_the_way = change.session.execute(others).all()
    for first in range(0, len(own), _AT_ONCE):
        outcome.voided += _void(change, kind, own[first : first + _AT_ONCE], why)
        report_progress(first + _AT_ONCE, len(own))
    logged = {k.table.record_name(): k for k in KINDS.values() if isinstance(k.identity, Logged)}
    for other, rows in groupby(made_on_the_way, key=lambda row: row.record):
        ids = [row.record_id for row in rows]
        if record.kind == "stops" and other in logged:  # the repairs that its faults became
            _void(change, logged[other], ids, why)
            continue
        for record_id in ids:
            made = change.session.get_one(record_tables()[other], record_id)
            _void_if_unused(change, made, why, outcome)
    return outcome


def _refuse_if_amended_later(change: Change, record: Import, own: Select[int]) -> None:
    """Refuse to undo an import if a later one amended records that it created or amended."""
    amended = select(ImportedAmendment.record_id).where(ImportedAmendment.import_id == record.id)
    later = (
        select(Import.id)
        .join(ImportedAmendment, ImportedAmendment.import_id == Import.id)
        .where(Import.id > record.id, Import.kind == record.kind, Import.voided_at.is_(None))
        .where(or_(*(ImportedAmendment.record_id.in_(ids) for ids in (own, amended))))
    )
    if other := change.session.scalar(later.order_by(Import.id.desc()).limit(1)):
        raise Conflict(
            Message(
                "import.amended_since",
                "import {id} has since amended some of its records; undo that first",
                id=other,
            )
        )


def _restore(change: Change, kind: Kind, import_id: int, why: str, outcome: _Outcome) -> None:
    """Change back the fields that an import amended, unless someone has changed them since."""
    if kind.amend is None:
        return
    model, rule = kind.amend
    query = select(ImportedAmendment).where(ImportedAmendment.import_id == import_id)
    for amendment in change.session.scalars(query).all():
        record = change.session.get_one(kind.table, amendment.record_id)
        if record.voided_at or fields_of(record, amendment.after) != amendment.after:
            outcome.warnings.append(
                Message(
                    "import.left_changed",
                    "Left {record} {name!r} as it is, since someone has changed it.",
                    **_called(record),
                )
            )
        else:
            rule(change, record, checked(model, amendment.before | {"reason": why}))
            outcome.restored += 1


def _void(change: Change, kind: Kind, ids: Sequence[int], why: str) -> int:
    """Void the live records among `ids`, and return how many there were.

    Those that other records refer to go through the kind's own rule; the rest are voided in bulk.
    """
    table, session = kind.table, change.session
    referred: set[int] = set()
    for other in record_tables().values():
        for key in other.__table__.foreign_keys:
            if key.column.table is table.__table__:
                referring = select(key.parent).where(key.parent.in_(id_list(ids)))
                with searching_references(change):
                    referred.update(session.scalars(referring))
    query = table.live().with_only_columns(table.id).where(table.id.in_(id_list(ids)))
    live = session.scalars(query).all()
    plain = [record_id for record_id in live if record_id not in referred]
    for first in range(0, len(plain), _AT_ONCE):
        change.void_rows(table, plain[first : first + _AT_ONCE], why)
    for record_id in sorted(referred.intersection(live), reverse=True):
        kind.void(change, session.get_one(table, record_id), why)
    return len(live)


def _void_if_unused(change: Change, record: Record, why: str, outcome: _Outcome) -> None:
    """Void an asset, component or part that the import added for its rows; warn if it is used."""
    void = next((kind.void for kind in KINDS.values() if kind.table is type(record)), Change.void)
    if record.voided_at is None:
        try:
            void(change, record, why)
        except Conflict:
            outcome.warnings.append(
                Message(
                    "import.kept_in_use",
                    "Kept {record} {name!r}, since other records now refer to it.",
                    **_called(record),
                )
            )


def _called(record: Record) -> dict[str, Any]:
    """Return a record's kind and its code or id, as parameters of a warning."""
    return {"record": record.record_name(), "name": getattr(record, "code", record.id)}
