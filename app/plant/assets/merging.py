"""Merges a duplicate asset into the asset that is kept.

To void a record is to withdraw it without deleting it. `change` is the audited write transaction.
"""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Column, ColumnElement, UniqueConstraint, or_, select, update
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.events.chain import stored_values
from app.base.lookup import by_code
from app.base.messages import Listing, Message
from app.base.reactions import react_to
from app.base.tables import Record, Table, record_tables
from app.base.validation import conflicts_with
from app.plant.assets.rules import keep_former_code
from app.plant.assets.schemas import AssetMerge
from app.plant.assets.structure import check_structure
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tables import Asset, FormerCode
from app.plant.changes.dated_fields import ASSET_FIELDS

MAX_RECORDS = 20_000
"""Of one kind on a duplicate. Each is amended in turn, while other writers wait."""


def merge_asset(change: Change, duplicate: Asset, body: AssetMerge) -> Asset:
    """Move a duplicate's records to the asset `body.into`, void the duplicate, return that asset.

    The kept asset keeps its own fields and dated changes, and can also be found by the duplicate's
    codes. Other features' change hooks (`react_to`) run for both assets, with the duplicate's
    `merged_into_id` already set.
    """
    session = change.session
    kept = by_code(session, Asset, body.into, "into")
    duplicate_before, kept_before = stored_values(duplicate), stored_values(kept)
    change.amend(duplicate, {"merged_into_id": kept.id}, body.reason)
    if kept.id in ids_ever_below(session, duplicate.id):
        reason = Message(
            "asset.merge_into_itself",
            "{into!r} is this asset or lies under it at some time, which would make a cycle;"
            " merge the other way round, or choose another",
            into=kept.code,
        )
        raise Invalid(reason, field="into")
    ASSET_FIELDS.void_all(change, duplicate, body.reason)
    warnings = list(_differences(duplicate, kept))
    for _, table in sorted(record_tables().items()):
        warnings += _move_records(change, table, duplicate, kept, body.reason)
    change.void(duplicate, body.reason)
    session.execute(
        update(FormerCode).where(FormerCode.asset_id == duplicate.id).values(asset_id=kept.id)
    )
    keep_former_code(session, duplicate.code_key, kept)
    check_structure(session, kept, field="into")
    if conflicts := conflicts_with(session, kept):
        raise Conflict(conflicts[0], field="into")
    warnings += react_to(change, duplicate, duplicate_before)
    return kept.with_warnings(warnings + react_to(change, kept, kept_before))


def _differences(duplicate: Asset, kept: Asset) -> Iterator[Message]:
    """Warn of the fields in which the duplicate differed, since `kept`'s values now apply."""
    fields = ("kind", "parent", "component", "calendar", "in_service_since", "retired_at")
    lost = [name for name in fields if getattr(duplicate, name) not in (None, getattr(kept, name))]
    if lost:
        yield Message(
            "asset.merge_differences",
            "{duplicate} differed in {fields}. {asset} keeps its own values, which now apply to"
            " the records of both; correct them if those of the duplicate were right.",
            duplicate=duplicate.code,
            fields=Listing(lost),
            asset=kept.code,
        )


def _move_records(
    change: Change, table: type[Record], duplicate: Asset, kept: Asset, reason: str
) -> list[Message]:
    """Point one table's records from the duplicate to `kept`, and return any warning.

    Where an asset may have only one such record, such as a plan, and `kept` has it, the duplicate's
    is voided.
    """
    keys = table.__table__.foreign_keys
    columns = [key.parent for key in keys if key.column.table is Asset.__table__]
    if not columns:
        return []
    naming = table.live().where(or_(*(column == duplicate.id for column in columns)))
    records = change.session.scalars(naming.order_by(table.id).limit(MAX_RECORDS + 1)).all()
    if len(records) > MAX_RECORDS:
        raise Conflict(
            Message(
                "asset.merge_too_large",
                "{asset!r} has more than {limit:,} records of the kind {record}; merge the other"
                " way round, and then change the code",
                asset=duplicate.code,
                limit=MAX_RECORDS,
                record=table.record_name(),
            )
        )
    voided = []
    for record in records:
        moved = {key.key: kept.id for key in columns if getattr(record, key.key) == duplicate.id}
        if _would_collide(change.session, record, moved):
            voided.append(change.void(record, reason).id)
        else:
            change.amend(record, moved, reason)
    if not voided:
        return []
    return [
        Message(
            "asset.merge_voided",
            "{asset} already has its own {record}, so that of the duplicate was voided: {ids}.",
            "{asset} already has its own {record} for {count:,} of the duplicate's, which were"
            " voided. The first are {ids}.",
            asset=kept.code,
            record=table.record_name(),
            count=len(voided),
            ids=Listing(voided[:10]),
        )
    ]


def _would_collide(session: Session, record: Record, moved: dict[str, int]) -> bool:
    """Tell whether these new values would break a unique index of the record's table."""
    table = type(record)
    for columns, condition in _unique_keys(session, table):
        values = {column: moved.get(column.key, getattr(record, column.key)) for column in columns}
        if None in values.values() or not any(column.key in moved for column in columns):
            continue
        indexed = select(table.id).where(*condition)
        rival = indexed.where(*(column == value for column, value in values.items()))
        if session.scalar(rival.limit(1)) and session.scalar(indexed.where(table.id == record.id)):
            return True
    return False


def _unique_keys(
    session: Session, table: type[Record]
) -> Iterator[tuple[list[Column[Any]], list[ColumnElement[bool]]]]:
    """Yield (columns, conditions) for each unique key; a partial index has a WHERE condition."""
    declared = Table.metadata.tables[table.__tablename__]
    dialect = session.get_bind().dialect.name
    for index in declared.indexes:
        if index.unique:
            condition = index.dialect_options[dialect]["where"]
            yield list(index.columns), [] if condition is None else [condition]
    for constraint in declared.constraints:
        if isinstance(constraint, UniqueConstraint):
            yield list(constraint.columns), []
