"""Finding one record by its id or its code, with the refusal for when there is none.

A live record is one that is not voided (soft-deleted). Codes are matched by `code_key`, their
normalised form, so letter case does not matter.
"""

from collections.abc import Collection
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import BindParameter, ColumnElement, Select, SQLColumnExpression, bindparam, func
from sqlalchemy.orm import Session

from app.base.errors import Conflict, Invalid, NotFound
from app.base.messages import Listing, Message
from app.base.tables import PENDING, Coded, Record, key_of, record_tables

R = TypeVar("R", bound=Record)
C = TypeVar("C", bound=Coded)


def remembered(session: Session) -> dict[Any, Any]:
    """Return this transaction's cache of look-ups, which is cleared when a record is altered."""
    found: dict[Any, Any] = session.info.setdefault("remembered", {})
    return found


def no_such_record(table: type[Record], record_id: int) -> Message:
    return Message(
        "record.not_found",
        "there is no {record} {id}; check the id",
        record=table.record_name(),
        id=record_id,
    )


def by_id(session: Session, table: type[R], record_id: int) -> R:
    """Return the record with this id, even if it is voided, or raise `NotFound`."""
    record = session.get(table, record_id)
    if record is None or record.voided_at == PENDING:
        raise NotFound(no_such_record(table, record_id))
    return record


def referred(session: Session, table: type[R], record_id: int, field: str) -> R:
    """Return the live record whose id was given in the input `field`, or raise `Invalid`."""
    record = session.get(table, record_id)
    if record is None or record.voided_at:
        raise Invalid(no_such_record(table, record_id), field=field)
    return record


def find(session: Session, table: type[C], code: str) -> C | None:
    """Return the live record with this code, or else the one that formerly had it, or None."""
    known = remembered(session)
    record: C | None = known.get((table, code))
    if record is None:
        record = session.scalar(_with_key(table), {"key": key_of(code)})
        if record is None and (renamed := table.by_former_code()) is not None:
            record = session.scalar(renamed, {"key": key_of(code)})
        known[table, code] = record
    return record


@cache
def _with_key(table: type[Coded]) -> Select[Any]:
    """Select the live record whose `code_key` is the parameter `key`."""
    return table.live().where(table.code_key == bindparam("key"))


def by_code(session: Session, table: type[C], code: str, field: str | None = None) -> C:
    """Return the live record with this code, or raise `Invalid`.

    The error blames the input `field`, which defaults to the name of the kind of record.
    """
    record = find(session, table, code)
    if record is None:
        name = table.record_name()
        raise Invalid(
            Message(
                "record.unknown_code",
                "there is no {record} with the code {code!r}; check the code, or create it first",
                record=name,
                code=code,
            ),
            field=field or name,
        )
    return record


def id_of(
    session: Session, table: type[C], code: str | None, field: str | None = None
) -> int | None:
    """Return the id of the live record with this code, or None if no code is given."""
    return None if code is None else by_code(session, table, code, field).id


def free_code(
    session: Session, table: type[C], code: str, keeper: C | None = None
) -> dict[str, Any]:
    """Return the `code` and `code_key` columns to store; raise `Conflict` if the code is taken.

    `keeper` is the record that is being amended, which may already have this code.
    """
    holder = find(session, table, code)
    if holder is not None and holder is not keeper and holder.code_key == key_of(code):
        raise Conflict(
            Message(
                "record.code_taken",
                "{record} {id} already has the code {code!r}; use another",
                record=table.record_name(),
                id=holder.id,
                code=holder.code,
            ),
            field="code",
        )
    return {"code": code, "code_key": key_of(code)}


def of_code(table: type[Coded], code: str | None) -> list[ColumnElement[bool]]:
    """Return the WHERE conditions for an optional filter by code; none if no code is given."""
    return [table.code_key == key_of(code)] if code else []


def matching(*wanted: tuple[SQLColumnExpression[Any], str | None]) -> list[ColumnElement[bool]]:
    """Return a case-insensitive WHERE condition for each (column, text) pair that has a text."""
    return [func.lower(column) == func.lower(text) for column, text in wanted if text]


def fits(code: str | None, wanted: str | None) -> bool:
    """Tell whether `code` equals `wanted` in any letter case. If `wanted` is None, all codes do."""
    return wanted is None or key_of(code or "") == key_of(wanted)


def check_record_name(name: str, field: str) -> None:
    """Raise `Invalid` unless `name` is a kind of record, such as `work_request`."""
    if name not in (tables := record_tables()):
        reason = Message(
            "record.unknown_kind",
            "{name!r} is no kind of record; choose from {kinds}",
            name=name,
            kinds=Listing(sorted(tables)),
        )
        raise Invalid(reason, field=field)


def id_list(ids: Collection[int]) -> BindParameter[Any]:
    """Wrap ids for `column.in_(...)`, inlined in the SQL so that no parameter limit applies."""
    return bindparam(None, list(map(int, ids)), expanding=True, literal_execute=True)


def id_list_named(name: str) -> BindParameter[Any]:
    """Return a placeholder for an `id_list` in a reusable query; pass the ids under `name`.

    Building a large query takes SQLAlchemy longer than the database takes to answer it.
    """
    return bindparam(name, expanding=True, literal_execute=True)
