"""Loads a line's stop costs, positions and planned stops, and lists when it may be stopped."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.instants import DAY, HOUR, from_seconds
from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.planning.plans.tables import Plan
from app.planning.schedules.ages import ready_for_dates
from app.planning.schedules.context import PlanningContext
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below
from app.plant.calendars.timetable import Timetable
from app.plant.procedures.rules import procedures_of
from app.reliability.laws import Floats
from app.work.rounds.rolling import Opening
from app.work.rounds.schemas import StopCostSource
from app.work.rounds.tables import PlannedStop, StopRule
from app.work.rounds.work import ProjectedPosition

SHIFT_HOURS = 8
"""A longer shift offers a stop this often."""


@dataclass(frozen=True)
class StopCosts:
    """What stopping a line costs, and how long a stop may last."""

    stop_cost: float
    source: StopCostSource
    longest_hours: float | None

    @classmethod
    def of(cls, session: Session, tree: Tree, line_id: int) -> Self:
        """Load each figure from the nearest stop rule on or above the line that gives it.

        If none gives a cost, use the mean `stop_cost` of the line's plans, or else 0.
        """
        lineage = [above.id for above in tree.lineage(line_id)]
        rules = session.scalars(StopRule.live().where(StopRule.asset_id.in_(lineage)))
        nearest_first = sorted(rules, key=lambda rule: lineage.index(rule.asset_id))
        longest = next(filter(None, (rule.longest_stop_hours for rule in nearest_first)), None)
        for rule in nearest_first:
            if rule.stop_cost is not None:
                return cls(rule.stop_cost, "stop_rule", longest)
        shares = select(func.avg(Plan.stop_cost)).where(
            Plan.asset_id.in_(ids_below(line_id)), Plan.voided_at.is_(None), Plan.stop_cost > 0
        )
        mean = session.scalar(shares)
        return cls(mean, "plans", longest) if mean else cls(0.0, "none", longest)


def stopped_with(tree: Tree, asset_id: int) -> Asset:
    """Return what stops for work on an asset: its line, or else the top of its machine."""
    within_area = [above for above in tree.lineage(asset_id) if above.kind not in ("site", "area")]
    return tree.line_of(asset_id) or (within_area[-1] if within_area else tree[asset_id])


def projected_positions(
    session: Session, contexts: Collection[PlanningContext], stop_costs: Mapping[int, float]
) -> list[ProjectedPosition]:
    """Build a `ProjectedPosition`, which forecasts its next work, for each running position.

    `stop_costs` gives, by asset id, the cost of stopping its line.
    """
    running = [context for context in contexts if context.position_state.state == "running"]
    held = id_list({context.asset.component_id or 0 for context in running})
    costs = select(Component.id, Component.unit_cost).where(Component.id.in_(held))
    unit_costs = dict(session.execute(costs).all())
    procedures = procedures_of(session, [context.asset for context in running])
    return [
        ProjectedPosition(
            context,
            stop_cost=stop_costs[context.asset.id],
            unit_cost=unit_costs.get(context.asset.component_id or 0),
            procedures=procedures[context.asset.id],
        )
        for context in ready_for_dates(sorted(running, key=lambda context: context.asset.id))
    ]


def planned_openings(
    session: Session, tree: Tree, start: datetime, end: datetime
) -> Sequence[Opening]:
    """List production's planned stops between `start` and `end`, as free chances to do work.

    A stop that is already under way counts from `start`.
    """
    query = PlannedStop.live().where(
        PlannedStop.asset_id.in_(id_list(tree.assets)),
        PlannedStop.ended_at > start,
        PlannedStop.started_at <= end,
    )
    stops = session.scalars(query.order_by(PlannedStop.started_at, PlannedStop.id)).all()
    stopped = {
        asset_id: {below.id for below in tree.descendants(asset_id)}
        for asset_id in {stop.asset_id for stop in stops}
    }
    begins = [max(stop.started_at, start).timestamp() / HOUR for stop in stops]
    return [
        Opening(
            time=time,
            room_hours=round(stop.ended_at.timestamp() / HOUR - time, 6),
            is_free=True,
            planned=stop,
            asset_ids=stopped[stop.asset_id],
        )
        for stop, time in zip(stops, begins, strict=True)
    ]


def stop_times(
    timetable: Timetable, start: float, end: float, longest_hours: float | None
) -> Floats:
    """List the times, in hours since 1970, at which a maintenance stop may begin.

    These are each shift's start, every `SHIFT_HOURS` within a long shift, and `start` itself if the
    line is running then. `start` and `end` are in seconds since 1970.
    """
    first_day, last_day = from_seconds(start - 2 * DAY).date(), from_seconds(end + DAY).date()
    shifts, running = timetable.shifts(first_day, last_day), timetable.spans(start, end)
    starts = [np.arange(shift.start, shift.end - HOUR, SHIFT_HOURS * HOUR) for shift in shifts]
    instants = np.unique(np.concatenate([[start], running.starts, *starts]))
    times = instants[running.holds(instants)] / HOUR
    if longest_hours and len(times) > 1 and times[1] - times[0] < min(longest_hours, SHIFT_HOURS):
        return np.delete(times, 1)  # a stop made at once would run into that one
    return times


def closed_day_time(day_start: float, now: float) -> float:
    """Return when work begins on a day without shifts: 08:00, or `now` if later (all in hours)."""
    return max(day_start + 8, now)
