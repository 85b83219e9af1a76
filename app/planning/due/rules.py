"""The due list: each position's next inspection and replacement, and each task, soonest first."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, bindparam, literal, select, tuple_
from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.derived.cache import Row
from app.base.derived.reading import CacheReading, read_caches
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.messages import Message
from app.base.paging import Key, Page, Paging
from app.base.tables import UtcDateTime
from app.planning.due.caches import caches
from app.planning.due.plan_dates import plan_rows
from app.planning.due.schemas import DueOut
from app.planning.due.tables import DueItem
from app.planning.due.task_dates import task_rows
from app.plant.assets.filters import as_of_or_now, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below, to_utc

ExtraFields = Callable[[Session, Sequence[str]], Mapping[str, Mapping[str, Any]]]
"""Gives further fields of `DueOut` for some occurrences, such as the day set for each."""

_ORDER = (DueItem.due_at, DueItem.asset_id, DueItem.sort_key)
_HIDDEN = ("counted_from", "hours_ahead")
_SHOWN = [column.key for column in DueItem.__table__.c if column.key not in _HIDDEN]
_STORED = select(*DueItem.__table__.c[tuple(_SHOWN)]).order_by(*_ORDER).limit(bindparam("most"))
_EVERYTHING = Paging(limit=10**9)


@dataclass(frozen=True)
class _Filter:
    """The rows that a caller asks for."""

    asset_id: int | None
    until: datetime | None
    after: tuple[Any, ...] | None

    def timely(self, rows: Iterable[Row]) -> list[Row]:
        """Keep the rows between the cursor and `until`."""
        rows = [row for row in rows if self.until is None or row["due_at"] <= self.until]
        return [row for row in rows if self.after is None or _order(row) > self.after]

    def apply(self, session: Session, rows: Iterable[Row]) -> list[Row]:
        """Filter rows that are not in the table, as the query filters those that are."""
        rows = self.timely(rows)
        if rows and self.asset_id:
            below = set(session.scalars(ids_below(self.asset_id)))
            return [row for row in rows if row["asset_id"] in below]
        return rows


def due_page(
    database: Database,
    paging: Paging,
    asset: str | None = None,
    until: datetime | None = None,
    as_of: datetime | None = None,
    *,
    extra_fields: ExtraFields | None = None,
) -> Page[DueOut]:
    """Return a page of the work due at and below `asset`.

    The present comes from the caches. Any other instant is worked out in full.
    """
    if as_of is not None:
        with database.read() as session:
            wanted = _filter(session, paging, asset, until)
            as_of = as_of_or_now(session, optional_asset(session, asset), as_of)
            scope = _scope(session, asset, as_of) or session.scalars(select(Asset.id)).all()
            rows = plan_rows(session, scope, as_of).rows + task_rows(session, scope, as_of).rows
            return _page(session, paging, wanted.timely(rows), as_of)
    with read_caches(database, *caches, scope=lambda session: _scope(session, asset)) as current:
        wanted = _filter(current.session, paging, asset, until)
        rows = _current_rows(current, wanted, paging.limit + 1)
        return _page(current.session, paging, rows, current.at, extra_fields)


def all_due(
    database: Database,
    asset: str | None = None,
    until: datetime | None = None,
    *,
    extra_fields: ExtraFields | None = None,
) -> list[DueOut]:
    """Return all the work due at and below `asset`, as of now."""
    return due_page(database, _EVERYTHING, asset, until, extra_fields=extra_fields).items


def _order(row: Row) -> tuple[datetime, int, str]:
    return row["due_at"], row["asset_id"], row["sort_key"]


def _cursor_key(row: Row) -> Key:
    return row["due_at"].timestamp(), row["asset_id"], row["sort_key"]


def _scope(
    session: Session, code: str | None, at: datetime | None = None
) -> Collection[int] | None:
    """List the ids of the asset with this code and its descendants; None if no code is given."""
    asset = optional_asset(session, code)
    return session.scalars(ids_below(asset.id, at=at)).all() if asset else None


def _filter(session: Session, paging: Paging, code: str | None, until: datetime | None) -> _Filter:
    """Turn a request's asset code, `until` and cursor into a filter on rows."""
    asset = optional_asset(session, code)
    after = paging.after(float, int, str)
    try:
        after = after and (from_seconds(after[0]), *after[1:])
    except OverflowError:
        reason = Message("due.foreign_cursor", "is not from this list; pass `next` as you got it")
        raise Invalid(reason, field="cursor") from None
    return _Filter(asset.id if asset else None, to_utc(session, asset, until, "until"), after)


def _current_rows(current: CacheReading, wanted: _Filter, most: int) -> list[Row]:
    """Return the first `most` cached rows that are still valid, plus the recomputed ones.

    The result is not sorted. A row that is served while it waits for recomputing is marked `stale`.
    """
    query, fresh = _STORED, []
    if wanted.asset_id:
        query = query.where(DueItem.asset_id.in_(ids_below(wanted.asset_id)))
    if wanted.until:
        query = query.where(DueItem.due_at <= wanted.until)
    if wanted.after:
        due_at, asset_id, sort_key = wanted.after
        last = tuple_(literal(due_at, UtcDateTime()), literal(asset_id, BigInteger), sort_key)
        query = query.where(tuple_(*_ORDER) > last)
    for cache, overlay in zip(caches, current.overlays, strict=True):
        if overlay.replaced:
            is_replaced = DueItem.asset_id.in_(id_list(overlay.replaced))
            query = query.where(~(is_replaced & cache.own_rows[0]))
            fresh += wanted.apply(current.session, overlay.rows)
    stored = current.session.connection().execute(query, {"most": most})
    rows = [dict(zip(_SHOWN, row, strict=True)) for row in stored.all()]
    if stale := set().union(*(overlay.stale for overlay in current.overlays)):
        return [row | {"stale": row["asset_id"] in stale} for row in rows + fresh]
    return rows + fresh


def _page(
    session: Session,
    paging: Paging,
    rows: list[Row],
    as_of: datetime,
    extra_fields: ExtraFields | None = None,
) -> Page[DueOut]:
    """Sort the rows, cut out one page, and add the fields that depend on the moment of asking."""
    shown, cursor = paging.cut(sorted(rows, key=_order), _cursor_key)
    extra = extra_fields(session, [row["occurrence"] for row in shown]) if extra_fields else {}
    items = [
        {
            **row,
            **extra.get(row["occurrence"], {}),
            "overdue": row["due_at"] < as_of,
            "reason": next(iter(row["reasons"]), None),
        }
        for row in shown
    ]
    return Page[DueOut].model_validate({"items": items, "next": cursor})
