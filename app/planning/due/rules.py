"""The due list: each position's next inspection and replacement, soonest first."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, bindparam, literal, select, tuple_
from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.paging import Key, Page, Paging
from app.base.tables import UtcDateTime
from app.planning.due.cache import CurrentDueItems, current_items
from app.planning.due.items import DueRow, replan
from app.planning.due.schemas import DueOut
from app.planning.due.tables import DueItem
from app.planning.schedules.context import planned_assets
from app.plant.assets.filters import moment, optional_asset
from app.plant.assets.tree import ids_below, to_utc

_PLACE = (DueItem.due_at, DueItem.asset_id, DueItem.kind)
_COLUMNS = [DueItem.__table__.c[name] for name in DueRow._fields]
_STORED = select(*_COLUMNS).order_by(*_PLACE).limit(bindparam("most"))
_EVERYTHING = Paging(limit=10**9)


@dataclass(frozen=True)
class _Wanted:
    asset_id: int | None
    until: datetime | None
    after: tuple[Any, ...] | None

    def of_items(self, items: Sequence[DueRow]) -> list[DueRow]:
        timely = [item for item in items if self.until is None or item.due_at <= self.until]
        return [item for item in timely if self.after is None or item[:3] > self.after]


def due_page(
    database: Database,
    paging: Paging,
    asset: str | None = None,
    until: datetime | None = None,
    as_of: datetime | None = None,
) -> Page[DueOut]:
    """`asset` takes in all below it. The present comes from the cache; any other instant afresh."""
    if as_of is None:
        with current_items(database, asset) as current:
            wanted = _wanted(current.session, paging, asset, until)
            items, as_of = _current(current, wanted, paging.limit + 1), current.at
    else:
        with database.read() as session:
            wanted = _wanted(session, paging, asset, until)
            as_of = moment(session, optional_asset(session, asset), as_of)
            scope = ids_below(wanted.asset_id) if wanted.asset_id else planned_assets()
            items = sorted(
                wanted.of_items(replan(session, session.scalars(scope).all(), as_of).items)
            )
    page, cursor = paging.cut(items, _key)
    shown = [dict(zip(DueRow._fields, item, strict=True), overdue=item[0] < as_of) for item in page]
    return Page[DueOut].model_validate({"items": shown, "next": cursor})


def all_due(
    database: Database, asset: str | None = None, until: datetime | None = None
) -> list[DueOut]:
    return due_page(database, _EVERYTHING, asset, until).items


def _key(item: DueRow) -> Key:
    return item.due_at.timestamp(), item.asset_id, item.kind


def _wanted(session: Session, paging: Paging, code: str | None, until: datetime | None) -> _Wanted:
    asset = optional_asset(session, code)
    after = paging.after(float, int, str)
    try:
        after = after and (from_seconds(after[0]), *after[1:])
    except OverflowError:
        raise Invalid("is not from this list; pass `next` as you got it", field="cursor") from None
    return _Wanted(asset.id if asset else None, to_utc(session, asset, until, "until"), after)


def _current(current: CurrentDueItems, wanted: _Wanted, most: int) -> list[DueRow]:
    session, replanned = current.session, current.replanned
    query, fresh = _STORED, wanted.of_items(replanned.items)
    if wanted.asset_id:
        query = query.where(DueItem.asset_id.in_(ids_below(wanted.asset_id)))
        below = set(session.scalars(ids_below(wanted.asset_id))) if fresh else set()
        fresh = [item for item in fresh if item.asset_id in below]
    if wanted.until:
        query = query.where(DueItem.due_at <= wanted.until)
    if wanted.after:
        due_at, asset_id, kind = wanted.after
        last = tuple_(literal(due_at, UtcDateTime()), literal(asset_id, BigInteger), kind)
        query = query.where(tuple_(*_PLACE) > last)
    if replanned.asset_ids:
        query = query.where(DueItem.asset_id.not_in(id_list(replanned.asset_ids)))
    stored = list(map(DueRow._make, session.connection().execute(query, {"most": most}).all()))
    return sorted(stored + fresh) if fresh else stored
