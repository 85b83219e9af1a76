"""How a position is really run: its operating hours a year, and how often it is inspected.

Both rest on the records alone, never on the time of asking, so a kept review equals a fresh one.
"""

import numpy as np

from app.base.instants import DAY
from app.planning.schedules.context import PlanningContext

_YEAR = 365 * DAY
_SHORTEST_RECORD = 28 * DAY
_GAPS_SEEN = 12
_ONE_VISIT_HOURS = 0.25


def hours_per_year(context: PlanningContext) -> float:
    """What the position ran in the year up to its latest record.

    A younger one gets its first year's calendar, scaled by the share of it that was run so far.
    """
    lives, asset_id = context.peers.lives, context.asset.id
    own = context.record.lives
    began = own[0].started_at if own else context.position_state.since
    latest = max(lives.timelines[one.id].last for one in lives.tree.lineage(asset_id))
    start = max(began, latest - _YEAR)
    timetable = lives.tree.timetable(asset_id)
    year = timetable.spans(start, start + _YEAR)
    if latest - start < _SHORTEST_RECORD:
        return year.hours
    run, shifts = context.clock.hours_between(start, latest), year.within(start, latest).hours
    hours = run * year.hours / shifts if shifts else run * _YEAR / (latest - start)
    return round(min(hours, 365 * 24), 6)


def observed_interval(context: PlanningContext) -> float | None:
    """The median of the latest gaps between inspections, in operating hours."""
    reports = context.peers.lives.timelines[context.asset.id].reports
    done = [one.start for one in reports if one.type == "inspection" or one.found_working]
    gaps = np.diff(context.clock.hours_at(done))
    gaps = gaps[gaps >= _ONE_VISIT_HOURS][-_GAPS_SEEN:]
    return round(float(np.median(gaps)), 6) if len(gaps) else None
