"""A line's calendar of shared stops."""

import math
import statistics
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, get_args

import numpy as np

from app.base.instants import HOUR, from_seconds, written
from app.planning.due.schemas import DueKind
from app.plant.calendars.timetable import Timetable
from app.plant.clock import END_OF_TIME
from app.reliability.laws import Floats
from app.reliability.rounds import FreeStop
from app.work.rounds import schemas
from app.work.rounds.line import LOOK_AHEAD, LineInputs
from app.work.rounds.rolling import MOST_STOPS, MOST_WORK, Openings, StopLayout, lay_out
from app.work.rounds.tables import PlannedStop
from app.work.rounds.work import ProjectedPosition, Work, work_name

_SHIFT_HOURS = 8  # a longer shift offers a stop this often
_NAMED = 5
_FAILED = "It has failed; its work resumes once it is repaired."


def rounds_of(
    line: LineInputs, stop_cost: float | None = None, longest_stop_hours: float | None = None
) -> schemas.RoundsOut:
    """The arguments stand in for the line's stop rule."""
    stop_cost, source = _stop_cost(line, stop_cost)
    limits = (longest_stop_hours, *(rule.longest_stop_hours for rule in line.rules))
    longest = next(filter(None, limits), None)
    positions = [
        ProjectedPosition(
            one,
            stop_cost,
            line.unit_costs.get(one.asset.component_id or 0),
            line.procedures[one.asset.id],
        )
        for one in line.planning_contexts
        if one.position_state.state == "running"
    ]
    now = line.as_of.timestamp()
    horizon = min((line.until + LOOK_AHEAD).timestamp(), END_OF_TIME)
    free = {_free_stop(line, stop): stop for stop in line.planned_stops}
    times = _shift_starts(line.tree.timetable(line.asset.id), now, horizon) / HOUR
    if longest and len(times) > 1 and times[1] - times[0] < min(longest, _SHIFT_HOURS):
        times = np.delete(times, 1)  # a stop made at once would run into that one
    openings = Openings(now / HOUR, horizon / HOUR, times, [*free], stop_cost, longest or math.inf)
    layout = lay_out(positions, openings, line.until.timestamp() / HOUR)

    stops = _stops(layout, free, openings)
    cost = math.fsum(stop.stop_cost + stop.extra_cost for stop in stops)
    separate_cost = stop_cost * sum(len(stop.work) for stop in stops)
    unplaced = [
        schemas.UnplacedWork(**_described(work, openings), reason=reason)
        for work, reason in layout.unplaced
    ]
    return schemas.RoundsOut(
        asset=line.asset.code,
        as_of=line.as_of,
        until=line.until,
        stop_cost=stop_cost,
        stop_cost_source=source,
        longest_stop_hours=longest,
        stops=stops,
        unplaced=sorted(_failed(line) + unplaced, key=lambda work: work.due_at),
        cost=cost,
        separate_cost=separate_cost,
        saving=separate_cost - cost,
        warnings=_warnings(line, positions, layout, source, bool(longest or free)),
    )


def _stop_cost(line: LineInputs, given: float | None) -> tuple[float, schemas.StopCostSource]:
    if given is not None:
        return given, "query"
    for rule in line.rules:
        if rule.stop_cost is not None:
            return rule.stop_cost, "stop_rule"
    shares = [
        one.plan.stop_cost for one in line.planning_contexts if one.plan and one.plan.stop_cost
    ]
    return (statistics.fmean(shares), "plans") if shares else (0.0, "none")


def _shift_starts(timetable: Timetable, start: float, end: float) -> Floats:
    """The instants at which a stop may begin: as each shift does, or at once."""
    first_day, last_day = (from_seconds(at).date() for at in (start, end))
    shifts = timetable.shifts(first_day - timedelta(days=2), last_day + timedelta(days=1))
    starts = [np.arange(one.start, one.end - HOUR, _SHIFT_HOURS * HOUR) for one in shifts]
    instants = np.unique(np.concatenate([[start], timetable.spans(start, end).starts, *starts]))
    return instants[timetable.spans(start, end).holds(instants)]


def _free_stop(line: LineInputs, stop: PlannedStop) -> FreeStop:
    start = max(stop.started_at, line.as_of).timestamp()
    stopped = line.tree.descendants(stop.asset_id)
    only = frozenset(work_name(kind, one.id) for one in stopped for kind in get_args(DueKind))
    return FreeStop(start / HOUR, (stop.ended_at.timestamp() - start) / HOUR, only)


def _instant(hours: float) -> datetime:
    return from_seconds(round(hours * HOUR, 3))


def _described(work: Work, openings: Openings) -> dict[str, Any]:
    context = work.position.context
    return {
        "asset": context.asset.code,
        "plan": context.plan.id if context.plan else None,
        "kind": work.kind,
        "due_at": _instant(work.due),
        "overdue": work.due < openings.now,
    }


def _stops(
    layout: StopLayout, free: dict[FreeStop, PlannedStop], openings: Openings
) -> list[schemas.RoundStop]:
    stops = []
    for stop, placed in layout.stops:
        planned = free[stop.free_stop] if stop.free_stop else None
        work = [
            schemas.PlacedWork(
                **_described(one.work, openings),
                age_hours=one.age_hours,
                duration_hours=one.work.duration_hours,
                extra_cost=one.extra_cost,
            )
            for one in placed
        ]
        stops.append(
            schemas.RoundStop(
                at=_instant(stop.time),
                planned_stop=planned.id if planned else None,
                purpose=planned.purpose if planned else None,
                duration_hours=math.fsum(one.duration_hours for one in work),
                stop_cost=0 if planned else openings.stop_cost,
                extra_cost=math.fsum(one.extra_cost for one in work),
                work=sorted(work, key=lambda one: one.asset),
            )
        )
    return stops


def _failed(line: LineInputs) -> list[schemas.UnplacedWork]:
    return [
        schemas.UnplacedWork(
            asset=one.asset.code,
            plan=one.plan.id,
            kind="inspection",
            due_at=from_seconds(one.position_state.since),
            overdue=True,
            reason=_FAILED,
        )
        for one in line.planning_contexts
        if one.plan and one.position_state.state == "failed"
    ]


def _warnings(
    line: LineInputs,
    positions: Sequence[ProjectedPosition],
    layout: StopLayout,
    source: schemas.StopCostSource,
    length_counts: bool,
) -> list[str]:
    if not line.planning_contexts:
        return ["Nothing here has a plan or a life limit, so there is no work to share."]
    untimed = {
        one.work.position for _, work in layout.stops for one in work if not one.work.duration_hours
    }
    doubts = {
        "With no law yet, these keep to their fixed intervals and are only brought forward": [
            one for one in positions if one.lacks_law
        ],
        "These plans have a stop_cost of 0, so their inspections need no stop and are left out": [
            one for one in positions if one.needs_no_stop
        ],
        "No plan, procedure or report says how long work on these takes, so it counts as none": [
            one for one in positions if length_counts and one in untimed
        ],
    }
    warnings = [f"{doubt}: {_codes(some)}." for doubt, some in doubts.items() if some]
    if source == "none":
        warnings.append("No stop cost is known, so sharing saves nothing; add a stop rule.")
    if layout.cut_short:
        warnings.append(
            f"The calendar ends at {written(_instant(layout.stops[-1][0].time))}, on reaching"
            f" {MOST_STOPS} stops or {MOST_WORK:,} pieces of work."
        )
    return warnings


def _codes(positions: Sequence[ProjectedPosition]) -> str:
    codes = ", ".join(one.context.asset.code for one in positions[:_NAMED])
    return f"{codes} and {len(positions) - _NAMED} more" if len(positions) > _NAMED else codes
