"""Lists in pages. A cursor holds the last row's sort key, so no row repeats or is skipped."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import ConfigDict, Field, TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Select
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.base.errors import Invalid
from app.base.messages import Message
from app.base.schemas import Reply

MAX_PAGE = 1000
T = TypeVar("T")
Key = tuple[int | float | str, ...]

_KEY = TypeAdapter(Key)


class Page(Reply, Generic[T]):
    model_config = ConfigDict(use_attribute_docstrings=False)  # `Page[X]` has no source to read

    items: list[T]
    next: str | None = Field(description="The `cursor` of the following page; null on the last.")


@dataclass(frozen=True)
class Paging:
    """The page that a caller asks for: its size, and the cursor that it starts after."""

    limit: int = 100
    cursor: str | None = None

    def after(self, *kinds: type) -> tuple[Any, ...] | None:
        """Decode the cursor into the sort key that the page starts after; None on the first page.

        Raises `Invalid` unless the key's parts have the types in `kinds`.
        """
        if self.cursor is None:
            return None
        try:
            key = _KEY.validate_python(from_json(base64.urlsafe_b64decode(self.cursor + "==")))
        except ValueError:
            key = ()
        if len(key) != len(kinds) or not all(map(_fits, key, kinds)):
            reason = Message("cursor.foreign", "is not from this list; pass `next` as you got it")
            raise Invalid(reason, field="cursor")
        return key

    def cut(self, rows: Sequence[T], key: Callable[[T], Key]) -> tuple[list[T], str | None]:
        """Return the first `limit` rows and the next page's cursor, which is None at the end.

        `rows` start after the current cursor. Pass `limit + 1` of them, to show whether more
        follow.
        """
        page = list(rows[: self.limit])
        if len(rows) <= self.limit:
            return page, None
        return page, base64.urlsafe_b64encode(to_json(key(page[-1]))).decode().rstrip("=")

    def of_query(
        self, session: Session, query: Select[T], column: InstrumentedAttribute[int]
    ) -> tuple[list[T], str | None]:
        """Return a page of the query's rows and the next cursor, by a unique integer column."""
        if after := self.after(int):
            query = query.where(column > after[0])
        rows = session.scalars(query.order_by(column).limit(self.limit + 1)).all()
        return self.cut(rows, lambda row: (getattr(row, column.key),))

    def of_list(self, items: Sequence[T], key: Callable[[T], Key]) -> Page[T]:
        """Return a page of a computed list, in the order of `key`, which must be unique."""
        rows = sorted(items, key=key)
        if rows and (after := self.after(*map(type, key(rows[0])))):
            rows = [row for row in rows if key(row) > after]
        page, cursor = self.cut(rows, key)
        return Page(items=page, next=cursor)


def _fits(part: int | float | str, kind: type) -> bool:
    """Tell whether a part of a cursor has the wanted type, and is safe to put in a query."""
    if isinstance(part, str):
        return kind is str and "\x00" not in part
    return kind is not str and abs(part) < 2**63 and (kind is not int or isinstance(part, int))


async def _paging(
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100,
    cursor: Annotated[str | None, Query(max_length=4000)] = None,
) -> Paging:
    return Paging(limit, cursor or None)


Paged = Annotated[Paging, Depends(_paging)]
