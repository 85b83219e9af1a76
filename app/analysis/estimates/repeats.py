"""Repeat repairs: failures that came soon after the last repair of the same position."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import pairwise

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.pools import position_filter
from app.analysis.estimates.schemas import RepeatRepair
from app.analysis.timeline.breakdowns import Breakdown
from app.analysis.timeline.timelines import Timelines
from app.base.instants import DAY, from_seconds
from app.plant.assets.subtrees import ids_below
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree

REPEAT_DAYS = 7.0
_ASSETS_AT_ONCE = 600


def repeats_in(
    breakdowns: Iterable[Breakdown], within_days: float = REPEAT_DAYS
) -> Iterator[tuple[Breakdown, Breakdown]]:
    """Yield each repaired breakdown and the next one, if that came `within_days` of the repair."""
    for first, second in pairwise(breakdowns):
        if first.repairs and second.at - first.end <= within_days * DAY:
            yield first, second


def repeat_repairs(
    session: Session, asset: Asset | None, within_days: float, as_of: datetime
) -> Iterator[RepeatRepair]:
    """Yield the repeat repairs at and below an asset, or in the whole plant."""
    query = select(Asset.id).where(position_filter(as_of))
    if asset:
        query = query.where(Asset.id.in_(ids_below(asset.id, at=as_of)))
    asset_ids = session.scalars(query).all()
    for start in range(0, len(asset_ids), _ASSETS_AT_ONCE):
        batch = asset_ids[start : start + _ASSETS_AT_ONCE]
        timelines = Timelines(session, Tree.above(session, batch, as_of), as_of)
        for asset_id in batch:
            for first, second in repeats_in(timelines[asset_id].breakdowns, within_days):
                yield RepeatRepair(
                    asset=timelines.tree[asset_id].code,
                    repaired_at=from_seconds(first.end),
                    failed_at=from_seconds(second.at),
                    operating_hours=timelines.clock(asset_id).hours_between(first.end, second.at),
                    first_intervention=first.repairs[-1].id,
                    intervention=second.repairs[0].id if second.repairs else None,
                    first_cause=first.cause,
                    cause=second.cause,
                )
