"""The list of one kind of record: its columns, and what narrows it."""

from typing import Any

from sqlalchemy import Select, Text, or_

from app.base.schemas import RecordReply
from app.base.tables import Coded
from app.base.translation import label
from app.plant.assets.tree import ids_below
from app.web.records.fields import FormField, fields_of, written
from app.web.records.kinds import RecordKind
from app.web.records.layouts import FOR_PROGRAMS, LIST_COLUMNS
from app.web.sortable import CellKind, Column
from app.web.wording import shortened

_MOST_COLUMNS, _ON_A_PHONE, _LONGEST_CELL = 6, 3, 80
_CELLS: dict[str, CellKind] = {
    "choice": "label",
    "day": "day",
    "flag": "flag",
    "instant": "when",
    "maybe": "flag",
    "number": "reading",
    "reference": "id",
}


def shown_fields(kind: RecordKind) -> list[FormField]:
    """Return the fields that a record of this kind shows, without its id and its version."""
    return [
        field
        for field in fields_of(kind.reply, kind.table)
        if field.name not in (*RecordReply.model_fields, "warnings")
        if hasattr(kind.table, field.name) and f"{kind.name}.{field.name}" not in FOR_PROGRAMS
    ]


def columns_of(kind: RecordKind, *, for_export: bool) -> list[Column]:
    """Choose a list's columns: the few that tell its records apart, or for a workbook all."""
    fields = {field.name: field for field in shown_fields(kind)}
    if for_export:
        chosen = list(fields.values())
    elif kind.name in LIST_COLUMNS:
        chosen = [fields[name] for name in LIST_COLUMNS[kind.name].split()]
    else:
        brief = [field for field in fields.values() if field.control not in ("area", "flag")]
        brief.sort(key=lambda field: (not field.required, field.is_nested))
        chosen = brief[:_MOST_COLUMNS]

    def opens(record: Any) -> str:
        return f"{kind.path}/{record.id}"

    columns = [
        Column(
            field.name,
            field.title,
            "price" if field.is_money else _CELLS.get(field.control, "text"),
            value=_in_words(field, None if for_export else _LONGEST_CELL),
            link=opens if place == 0 else None,
            desk_only=place >= _ON_A_PHONE,
        )
        for place, field in enumerate(chosen)
    ]
    if issubclass(kind.table, Coded):
        return columns
    # On a phone the first field opens the record, provided that it is never blank.
    return [Column("id", label("id"), "id", link=opens, desk_only=chosen[0].required), *columns]


def _in_words(field: FormField, longest: int | None) -> Any:
    """Return the function that writes a long or nested value in a cell; None for a plain one."""
    if field.control not in ("area", "choices", "lines", "group", "rows"):
        return None

    def write(record: Any) -> str:
        text = written(field, getattr(record, field.name))
        return text if longest is None else shortened(text, longest)

    return write


def query_of(kind: RecordKind, text: str, asset_id: int | None, *, voided: bool) -> Select[Any]:
    """Select the records that contain each word of `text`, at or below an asset if given.

    With `voided`, select the voided records instead of the live ones.
    """
    table: Any = kind.table
    query = table.published().where(table.voided_at.is_not(None)) if voided else table.live()
    attributes = table.__mapper__.column_attrs
    names = [field.name for field in shown_fields(kind) if field.name in attributes]
    texts = [getattr(table, name) for name in names if isinstance(getattr(table, name).type, Text)]
    for word in text.split()[:8] if texts else ():
        query = query.where(or_(*(column.icontains(word, autoescape=True) for column in texts)))
    if asset_id and "asset_id" in attributes:
        query = query.where(table.asset_id.in_(ids_below(asset_id)))
    ordered: Select[Any] = query.order_by(
        table.code_key if issubclass(table, Coded) else table.id.desc()
    )
    return ordered
