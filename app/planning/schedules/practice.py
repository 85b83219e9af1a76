"""What the records show of how a position is run: its hours, inspections and kinds of repair."""

import statistics

import numpy as np

from app.base.instants import DAY
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.memo import once_per_context

_YEAR = 365 * DAY
_SHORTEST_RECORD = 28 * DAY
_LATEST = 12  # the gaps, repairs or lives that show today's practice
_ONE_VISIT_HOURS = 0.25
_FEWEST_PATCHES = 2
_FEWEST_REPLACEMENTS = 3


@once_per_context
def hours_per_year(context: PlanningContext) -> float:
    """Return the hours that the position ran in the year up to its latest record.

    With less than a year of history, it is the calendar's hours in its first year, scaled by the
    share of the scheduled hours that it has run so far.
    """
    lives, asset_id = context.peers.lives, context.asset.id
    own = context.record.lives
    began = own[0].started_at if own else context.position_state.since
    latest = max(lives.timelines[asset.id].last for asset in lives.tree.lineage(asset_id))
    start = max(began, latest - _YEAR)
    timetable = lives.tree.timetable(asset_id)
    year = timetable.spans(start, start + _YEAR)
    if latest - start < _SHORTEST_RECORD:
        return year.hours
    run, shifts = context.clock.hours_between(start, latest), year.within(start, latest).hours
    hours = run * year.hours / shifts if shifts else run * _YEAR / (latest - start)
    return round(min(hours, 365 * 24), 6)


def todays_interval(context: PlanningContext) -> float | None:
    """Return the plan's stated inspection interval, or else the observed one."""
    return (context.plan and context.plan.current_interval_hours) or observed_interval(context)


@once_per_context
def observed_interval(context: PlanningContext) -> float | None:
    """Return the median of the latest gaps between inspections, in operating hours."""
    timeline = context.peers.lives.timelines[context.asset.id]
    detailed = [
        report.start
        for report in timeline.detailed_reports
        if report.type == "inspection" or report.found_working
    ]
    done = np.sort(np.concatenate((timeline.plain_inspections.starts, detailed)))
    if len(done) < 2:
        return None
    gaps = np.diff(context.clock.hours_at(done))
    latest = gaps[gaps >= _ONE_VISIT_HOURS][-_LATEST:].tolist()
    return round(statistics.median(latest), 6) if latest else None


def todays_replacement_age(context: PlanningContext) -> float | None:
    """Return the median age at which parts have lately been replaced before they failed.

    It is None unless such replacements are a habit: at least three, and at least half of the latest
    parts that came out.
    """
    ended = [life for life in context.position_law.lives if life.outcome != "running"][-_LATEST:]
    ages = [life.lower for life in ended if life.outcome == "replaced" and life.age_known]
    is_habit = len(ages) >= _FEWEST_REPLACEMENTS and 2 * len(ages) >= len(ended)
    return statistics.median(ages) if is_habit else None


def watched_age(context: PlanningContext) -> float:
    """Return the part's present age, in whole operating hours.

    If the machine's records stopped implausibly long ago, it is the age at the last record. A
    failure rate carried on past that age would price failures that the records do not show.
    """
    silence = context.peers.histories.silences.get(context.asset.id)
    at = silence.last_record if silence and silence.ends_lives else None
    return float(max(round(context.age_at(at or context.peers.lives.timelines.as_of)), 0))


def is_only_patched(context: PlanningContext) -> bool:
    """Tell whether the machine mostly gets minimal repairs, which leave it as old as it was.

    That takes most of its latest repairs, at least two, and a known age.
    """
    breakdowns = context.peers.lives.timelines[context.asset.id].breakdowns
    repairs = [breakdown.repairs for breakdown in breakdowns[-_LATEST:] if breakdown.repairs]
    patches = sum(not any(report.renews for report in reports) for reports in repairs)
    is_habit = patches >= _FEWEST_PATCHES and 2 * patches > len(repairs)
    return is_habit and context.position_state.age_known
