"""Undoing a whole import. Its records are voided, never deleted."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Select, delete, or_, select

from app.base.change import Change
from app.base.errors import Conflict
from app.base.events.tables import Event
from app.base.schemas import checked
from app.base.tables import Record, record_tables
from app.exchange.imports._stores import fields_of
from app.exchange.imports.kind import Kind
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.schemas import ImportOut, Undone
from app.exchange.imports.tables import Import, ImportedAmendment, SourceKey

_AT_ONCE = 2000
_MOST_WARNINGS = 100


def undo_import(change: Change, record: Import, reason: str) -> Undone:
    """All or nothing. What others have since changed or built on is left, with a warning."""
    if record.voided_at:
        raise Conflict(f"import {record.id} has been undone already")
    kind, import_id = KINDS[record.kind], record.id
    name = kind.table.record_name()
    created = select(Event.record_id).where(
        Event.id.between(record.first_event, record.last_event), Event.action == "created"
    )
    own = created.where(Event.record == name)
    _refuse_if_amended_later(change, record, own)
    why = f"import {import_id} was undone: {reason}"[:500]
    warnings: list[str] = []
    restored = _restore(change, kind, import_id, why, warnings)
    voided = sum(_void(change, kind, ids, why) for ids in _newest_first(change, own))
    others = created.add_columns(Event.record).where(Event.record != name).order_by(Event.id.desc())
    for record_id, other in change.session.execute(others).all():
        _void_if_unused(
            change, change.session.get_one(record_tables()[other], record_id), why, warnings
        )
    change.session.execute(
        delete(SourceKey).where(
            SourceKey.record == name,
            or_(SourceKey.import_id == import_id, SourceKey.record_id.in_(own)),
        )
    )
    undone = ImportOut.model_validate(
        change.void(change.session.get_one(Import, import_id), reason)
    )
    return Undone(
        **dict(undone), voided=voided, restored=restored, warnings=warnings[:_MOST_WARNINGS]
    )


def _refuse_if_amended_later(change: Change, record: Import, own: Select[int]) -> None:
    amended = select(ImportedAmendment.record_id).where(ImportedAmendment.import_id == record.id)
    later = (
        select(Import.id)
        .join(ImportedAmendment, ImportedAmendment.import_id == Import.id)
        .where(Import.id > record.id, Import.kind == record.kind, Import.voided_at.is_(None))
        .where(or_(*(ImportedAmendment.record_id.in_(ids) for ids in (own, amended))))
    )
    if other := change.session.scalar(later.order_by(Import.id.desc()).limit(1)):
        raise Conflict(f"import {other} has since amended some of its records; undo that first")


def _restore(change: Change, kind: Kind, import_id: int, why: str, warnings: list[str]) -> int:
    if kind.amend is None:
        return 0
    model, rule = kind.amend
    restored = 0
    query = select(ImportedAmendment).where(ImportedAmendment.import_id == import_id)
    for amendment in change.session.scalars(query).all():
        record = change.session.get_one(kind.table, amendment.record_id)
        if record.voided_at or fields_of(record, amendment.after) != amendment.after:
            warnings.append(f"Left {_called(record)} as it is, since someone has changed it.")
        else:
            rule(change, record, checked(model, amendment.before | {"reason": why}))
            restored += 1
    return restored


def _newest_first(change: Change, ids: Select[int]) -> Iterator[Sequence[int]]:
    """So that a child goes before its parent."""
    found = change.session.scalars(ids.order_by(Event.id.desc())).all()
    return (found[first : first + _AT_ONCE] for first in range(0, len(found), _AT_ONCE))


def _void(change: Change, kind: Kind, ids: Sequence[int], why: str) -> int:
    """Only a record to which others refer can have effects for its kind's rule to undo."""
    table, session = kind.table, change.session
    referred: set[int] = set()
    for other in record_tables().values():
        for key in other.__table__.foreign_keys:
            if key.column.table is table.__table__:
                referred.update(session.scalars(select(key.parent).where(key.parent.in_(ids))))
    live = session.scalars(table.live().with_only_columns(table.id).where(table.id.in_(ids))).all()
    change.void_rows(table, [one for one in live if one not in referred], why)
    for one in sorted(referred.intersection(live), reverse=True):
        kind.void(change, session.get_one(table, one), why)
    return len(live)


def _void_if_unused(change: Change, record: Record, why: str, warnings: list[str]) -> None:
    """For an asset or a part that the import made on the way."""
    if record.voided_at is None:
        try:
            change.void(record, why)
        except Conflict:
            warnings.append(f"Kept {_called(record)}, since other records now refer to it.")


def _called(record: Record) -> str:
    return f"{record.record_name()} {getattr(record, 'code', record.id)!r}"
