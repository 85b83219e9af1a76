"""Long lists on a page: a numbered slice at a time, and a search by code or name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, Select, or_
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.base.tables import key_of

T = TypeVar("T")

ROWS = 50


@dataclass(frozen=True)
class Slice(Generic[T]):
    rows: Sequence[T]
    number: int
    has_more: bool


def slice_of(rows: Sequence[T], number: int, size: int = ROWS) -> Slice[T]:
    return Slice(rows[(number - 1) * size : number * size], number, len(rows) > number * size)


def stored_slice(session: Session, query: Select[T], number: int, size: int = ROWS) -> Slice[T]:
    rows = session.scalars(query.offset((number - 1) * size).limit(size + 1)).all()
    return Slice(rows[:size], number, len(rows) > size)


def mentioning(text: str, *columns: InstrumentedAttribute[Any]) -> ColumnElement[bool]:
    return or_(*(column.icontains(key_of(text), autoescape=True) for column in columns))
