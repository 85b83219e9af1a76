"""Shifts cached due dates when a parent asset's clock changes, with no new estimate.

A *clock* converts between instants and an asset's operating hours. After its own last record, a
position with no meter and no calendar of its own runs exactly when its parent does. Each date is
therefore stored as operating hours after that instant, the *anchor*. It can then be found again
from the parent's clock, which many positions share, without reading their reports.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.timeline.timelines import Timelines
from app.base.derived.cache import Row
from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.planning.due.tables import DueItem
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.upcoming import UpcomingWork
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree

DATES = ("due_at", "earliest_at", "latest_at")


def anchor_columns(context: PlanningContext, work: UpcomingWork) -> Row:
    """Return the anchor (`counted_from`) and the hours from it to each date (`hours_ahead`).

    The result is empty if the dates cannot be found from the parent's clock alone.
    """
    starts_at = context.plan and context.plan.starts_at
    anchor = max(
        context.peers.lives.timelines[context.asset.id].last,
        context.position_state.since,
        starts_at.timestamp() if starts_at else -math.inf,
    )
    if work.awaiting_repair or work.outdated_at or not _runs_with_parent(context, anchor):
        return {}
    hours = context.clock.hours_at([anchor, *(getattr(work, name).timestamp() for name in DATES)])
    return {"counted_from": from_seconds(anchor), "hours_ahead": (hours[1:] - hours[0]).tolist()}


def _runs_with_parent(context: PlanningContext, since: float) -> bool:
    """Tell whether the position's clock is its parent's from this instant on."""
    asset, lives = context.asset, context.peers.lives
    return not (
        asset.parent_id is None
        or asset.calendar_id
        or asset.stops_halt_clock
        or lives.timelines[asset.id].readings
        or len(lives.tree.idle_time([asset.id]))
        or any(at > since for at in lives.tree.change_instants(asset.id))
    )


def without_anchor(session: Session, asset_ids: Collection[int]) -> set[int]:
    """Return those of the assets whose dates `redated_rows` cannot move."""
    these = DueItem.asset_id.in_(id_list(asset_ids)), DueItem.kind != "task"
    return set(
        session.scalars(select(DueItem.asset_id).where(*these, DueItem.counted_from.is_(None)))
    )


def redated_rows(session: Session, asset_ids: Collection[int], as_of: datetime) -> list[Row]:
    """Return the positions' cached rows, with dates recomputed from their parents' clocks."""
    kept = (
        select(Asset.parent_id, DueItem.__table__)
        .join(Asset, Asset.id == DueItem.asset_id)
        .where(DueItem.asset_id.in_(id_list(asset_ids)), DueItem.kind != "task")
    )
    rows = [dict(row) for row in session.connection().execute(kept).mappings()]
    by_parent = defaultdict(list)
    for row in rows:
        parent_id = row.pop("parent_id")
        if parent_id and row["counted_from"]:
            by_parent[parent_id].append(row)
    timelines = Timelines(session, Tree.above(session, by_parent), as_of, settled=True)
    for parent_id, siblings in by_parent.items():
        anchors = np.array([row["counted_from"].timestamp() for row in siblings])
        ahead = np.array([row["hours_ahead"] for row in siblings])
        clock = timelines.planning_clock(parent_id, anchors.min(), for_children=True)
        instants = clock.instants_at((clock.hours_at(anchors)[:, None] + ahead).ravel())
        for row, dates in zip(siblings, instants.reshape(ahead.shape), strict=True):
            for name, instant, hours in zip(DATES, dates, row["hours_ahead"], strict=True):
                if hours > 0 and not math.isnan(instant):  # a date before the anchor stays
                    row[name] = from_seconds(float(instant))
    return rows
