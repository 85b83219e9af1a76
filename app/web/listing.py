"""Long lists on a page: a numbered slice at a time, and the look-up of records by code or name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, Select, or_
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.base.tables import Coded, key_of

T = TypeVar("T")
C = TypeVar("C", bound=Coded)

ROWS = 50
_CODES_AT_ONCE = 5000


@dataclass(frozen=True)
class Slice(Generic[T]):
    """One page of a list. `number` counts the pages from 1."""

    rows: Sequence[T]
    number: int
    has_more: bool


def slice_of(rows: Sequence[T], number: int, size: int = ROWS) -> Slice[T]:
    """Return one page of a list that is in memory."""
    return Slice(rows[(number - 1) * size : number * size], number, len(rows) > number * size)


def stored_slice(session: Session, query: Select[T], number: int, size: int = ROWS) -> Slice[T]:
    """Load one page of a query's rows."""
    rows = session.scalars(query.offset((number - 1) * size).limit(size + 1)).all()
    return Slice(rows[:size], number, len(rows) > size)


def by_codes(session: Session, table: type[C], codes: Iterable[str]) -> dict[str, C]:
    """Load the live records with these codes, by code."""
    keys = sorted({key_of(code) for code in codes})
    found: dict[str, C] = {}
    for first in range(0, len(keys), _CODES_AT_ONCE):
        query = table.live().where(table.code_key.in_(keys[first : first + _CODES_AT_ONCE]))
        found |= {record.code: record for record in session.scalars(query)}
    return found


def mentioning(text: str, *columns: InstrumentedAttribute[Any]) -> ColumnElement[bool]:
    """Return the SQL condition that one of the columns contains the text, in any letter case."""
    return or_(*(column.icontains(key_of(text), autoescape=True) for column in columns))
