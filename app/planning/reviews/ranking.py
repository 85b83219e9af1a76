"""Ranks the plans in an asset's subtree by the money that each can save in a year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Double, case, func, select, tuple_

from app.base.database import Database
from app.base.derived.cache import Row
from app.base.derived.reading import CacheReading, read_caches
from app.base.lookup import id_list
from app.base.paging import Paging
from app.planning.large_plants import share_out_backlog
from app.planning.reviews.caches import REVIEWS, planned_below, review_rows
from app.planning.reviews.schemas import PlantReview, RankBy, RankedReview, ReviewTotal
from app.planning.reviews.tables import ReviewItem
from app.plant.assets.filters import as_of_or_now, optional_asset
from app.plant.assets.tree import ids_below

_LAST_PLACE = 1e18  # a cursor holds nothing much larger
_SUMMED = ("current_cost_per_year", "optimum_cost_per_year", "saving_per_year")
_COMPARED = ReviewItem.saving_per_year.is_not(None)
_RECOMMENDED = ReviewItem.recommended_saving_per_year
_TOTALS = select(
    func.count().label("plans"),
    func.count().filter(_COMPARED).label("compared"),
    *(func.sum(getattr(ReviewItem, name)).filter(_COMPARED).label(name) for name in _SUMMED),
    func.sum(_RECOMMENDED).label(_RECOMMENDED.key),
)
_RECOMMENDED_PLACE = case(
    (_RECOMMENDED > _LAST_PLACE, -_LAST_PLACE),
    (_RECOMMENDED > -_LAST_PLACE, -_RECOMMENDED),
    else_=_LAST_PLACE,
).cast(Double)


@dataclass(frozen=True)
class _Order:
    """The saving to rank by, and the sort key (`after`) of the previous page's last row."""

    by: RankBy
    after: tuple[float, ...] | None

    @property
    def columns(self) -> tuple[ColumnElement[float], ColumnElement[int]]:
        """The SQL expressions that sort in the same order as `key`."""
        place = _RECOMMENDED_PLACE if self.by == "recommendation" else ReviewItem.place.expression
        return place, ReviewItem.plan.expression

    def key(self, row: Row) -> tuple[float, int]:
        """Return a row's sort key: the largest saving first, unknown savings last, then by plan."""
        if self.by == "inspection":
            return row["place"], row["plan"]
        saving = row[_RECOMMENDED.key]
        place = math.inf if saving is None else -saving
        return min(max(place, -_LAST_PLACE), _LAST_PLACE), row["plan"]


def ranked_reviews(
    database: Database,
    paging: Paging,
    asset: str | None = None,
    as_of: datetime | None = None,
    rank_by: RankBy = "inspection",
) -> PlantReview:
    """Return a page of the ranking: from the cache, or worked out in full if `as_of` is given."""
    order = _Order(rank_by, paging.after(float, int))
    with database.read() as session:
        top = optional_asset(session, asset)
        asset_id = top.id if top else None
        if as_of:
            planned = session.scalars(planned_below(asset_id)).all()
            fresh = review_rows(session, planned, as_of_or_now(session, top, as_of)).rows
            return _page(paging, order, fresh, stored=(), stored_totals={})
        scope = set(session.scalars(ids_below(asset_id))) if asset_id else None
    share_out_backlog(database, REVIEWS, asset_id)
    with read_caches(database, REVIEWS, scope=lambda _: scope) as current:
        rows = current.overlays[0].rows
        fresh = [row for row in rows if scope is None or row["asset_id"] in scope]
        return _page(paging, order, fresh, *_stored(current, asset_id, paging, order))


def _stored(
    current: CacheReading, asset_id: int | None, paging: Paging, order: _Order
) -> tuple[list[Row], Row]:
    """Return a page of the cached rows that are still valid, and the totals of all such rows."""
    replaced = id_list(current.overlays[0].replaced)
    holding: list[ColumnElement[bool]] = [ReviewItem.asset_id.not_in(replaced)]
    if asset_id:
        holding.append(ReviewItem.asset_id.in_(ids_below(asset_id)))
    query = select(ReviewItem.__table__).where(*holding).order_by(*order.columns)
    if order.after:
        query = query.where(tuple_(*order.columns) > order.after)
    rows = current.session.execute(query.limit(paging.limit + 1))
    totals = current.session.execute(_TOTALS.where(*holding)).one()
    return [row._asdict() for row in rows], totals._asdict()


def _page(
    paging: Paging, order: _Order, fresh: list[Row], stored: Sequence[Row], stored_totals: Row
) -> PlantReview:
    """Merge freshly computed rows with a page of cached ones, and add up the totals of both."""
    later = [row for row in fresh if order.after is None or order.key(row) > order.after]
    rows, cursor = paging.cut(sorted([*stored, *later], key=order.key), order.key)
    compared = [row for row in fresh if row["saving_per_year"] is not None]
    total = ReviewTotal(
        plans=stored_totals.get("plans", 0) + len(fresh),
        compared=stored_totals.get("compared", 0) + len(compared),
        **{name: _sum(name, [stored_totals, *compared]) for name in _SUMMED},
        recommended_saving_per_year=_sum(_RECOMMENDED.key, [stored_totals, *fresh]),
    )
    items = [RankedReview.model_validate(row) for row in rows]
    return PlantReview(items=items, next=cursor, total=total)


def _sum(name: str, rows: Sequence[Row]) -> float | None:
    """Add up a figure over the rows that have it; None if none has."""
    known = [row[name] for row in rows if row.get(name) is not None]
    return sum(known) if known else None
