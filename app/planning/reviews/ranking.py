"""Every plan at and below an asset, by the money that it can save in a year."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import ColumnElement, func, select, tuple_

from app.base.database import Database
from app.base.derived.cache import Row
from app.base.derived.reading import CacheReading, read_caches
from app.base.lookup import id_list
from app.base.paging import Paging
from app.planning.reviews.caches import REVIEWS, planned_below, review_rows
from app.planning.reviews.schemas import PlantReview, RankedReview, ReviewTotal
from app.planning.reviews.tables import ReviewItem
from app.plant.assets.filters import moment, optional_asset
from app.plant.assets.tree import ids_below

_PLACE = (ReviewItem.place, ReviewItem.plan)
_SUMMED = ("current_cost_per_year", "optimum_cost_per_year", "saving_per_year")
_COMPARED = ReviewItem.saving_per_year.is_not(None)
_SUMS = select(
    func.count(),
    func.count().filter(_COMPARED),
    *(func.sum(getattr(ReviewItem, name)).filter(_COMPARED) for name in _SUMMED),
)


def ranked_reviews(
    database: Database, paging: Paging, asset: str | None = None, as_of: datetime | None = None
) -> PlantReview:
    """The present comes from the kept reviews; any other instant afresh."""
    after = paging.after(float, int)
    with database.read() as session:
        top = optional_asset(session, asset)
        asset_id = top.id if top else None
        if as_of:
            planned = session.scalars(planned_below(asset_id)).all()
            fresh = review_rows(session, planned, moment(session, top, as_of)).rows
            return _page(paging, after, fresh)
        scope = set(session.scalars(ids_below(asset_id))) if asset_id else None
    with read_caches(database, REVIEWS, scope=lambda _: scope) as current:
        rows = current.overlays[0].rows
        fresh = [row for row in rows if scope is None or row["asset_id"] in scope]
        return _page(paging, after, fresh, *_stored(current, asset_id, paging, after))


def _key(row: Row) -> tuple[float, int]:
    return row["place"], row["plan"]


def _stored(
    current: CacheReading, asset_id: int | None, paging: Paging, after: tuple[float, ...] | None
) -> tuple[list[Row], list[float]]:
    """A page of the kept rows that still hold, and the counts and sums of them all."""
    replaced = id_list(current.overlays[0].replaced)
    holding: list[ColumnElement[bool]] = [ReviewItem.asset_id.not_in(replaced)]
    if asset_id:
        holding.append(ReviewItem.asset_id.in_(ids_below(asset_id)))
    query = select(ReviewItem.__table__).where(*holding).order_by(*_PLACE).limit(paging.limit + 1)
    if after:
        query = query.where(tuple_(*_PLACE) > after)
    sums = current.session.execute(_SUMS.where(*holding)).one()
    return [row._asdict() for row in current.session.execute(query)], [one or 0 for one in sums]


def _page(
    paging: Paging,
    after: tuple[float, ...] | None,
    fresh: list[Row],
    stored: Sequence[Row] = (),
    sums: Sequence[float] = (0, 0, 0, 0, 0),
) -> PlantReview:
    priced = [row for row in fresh if row["saving_per_year"] is not None]
    plans, compared = int(sums[0]) + len(fresh), int(sums[1]) + len(priced)
    money = {
        name: kept + sum(row[name] for row in priced) if compared else None
        for name, kept in zip(_SUMMED, sums[2:], strict=True)
    }
    later = [row for row in fresh if after is None or _key(row) > after]
    rows, cursor = paging.cut(sorted([*stored, *later], key=_key), _key)
    return PlantReview(
        items=[RankedReview.model_validate(row) for row in rows],
        next=cursor,
        total=ReviewTotal(plans=plans, compared=compared, **money),
    )
