"""Builds a line's rounds: a schedule in which maintenance jobs share stops of the line."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from app.base.database import Database
from app.base.instants import HOUR, from_seconds
from app.base.messages import Listing, Message
from app.plant.clock import END_OF_TIME
from app.work.rounds import rolling, schemas
from app.work.rounds.inputs import LOOK_AHEAD, LineInputs, line_of
from app.work.rounds.line import closed_day_time, stop_times
from app.work.rounds.rolling import Opening, Placed, StopLayout, StopOptions, lay_out
from app.work.rounds.work import ProjectedPosition, Work
from app.work.week.backlog import BacklogJob
from app.work.week.proposal import current_proposal, has_crews

_NAMED = 5


def load_line(
    database: Database,
    code: str,
    until: datetime | None = None,
    as_of: datetime | None = None,
    *,
    stop_cost: float | None = None,
    longest_stop_hours: float | None = None,
) -> LineInputs:
    """Load a line's positions, jobs and costs for `rounds_of`.

    Work keeps the days that the weekly plan proposes, unless `as_of` or a cost or length of stop is
    given, which makes this a what-if.
    """
    as_it_stands = as_of is None and stop_cost is None and longest_stop_hours is None
    proposal = current_proposal(database) if as_it_stands and has_crews(database) else None
    with database.read() as session:
        return line_of(
            session,
            code,
            until,
            as_of,
            stop_cost=stop_cost,
            longest_stop_hours=longest_stop_hours,
            proposal=proposal,
        )


def rounds_of(line: LineInputs) -> schemas.RoundsOut:
    """Plan the line's stops. This advances the positions in `line`, so it cannot be used again."""
    options, stop_cost = _stop_options(line), line.costs.stop_cost
    jobs = {job.key: job for job in line.jobs}
    work = [piece for position in line.positions for piece in position.next_work(options.horizon)]
    work += [
        Work(key=job.key, asset_id=job.asset_id, timing=job.timing, duration_hours=job.hours)
        for job in line.jobs
    ]
    layout = lay_out(work, options, line.until.timestamp() / HOUR)

    stops = [_stop(opening, placed, jobs, options) for opening, placed in layout.stops]
    cost = math.fsum(stop.stop_cost + stop.extra_cost for stop in stops)
    separate_cost = stop_cost * sum(len(placed) for _, placed in layout.stops)
    unplaced = [
        schemas.UnplacedWork(**_work_fields(piece.position, piece, options), reason=reason)
        for piece, reason in layout.unplaced
        if piece.position
    ]
    return schemas.RoundsOut(
        asset=line.asset.code,
        as_of=line.as_of,
        until=line.until,
        stop_cost=stop_cost,
        stop_cost_source=line.costs.source,
        longest_stop_hours=line.costs.longest_hours,
        stops=stops,
        unplaced=sorted(_awaiting_repair(line) + unplaced, key=lambda piece: piece.due_at),
        unplaced_jobs=[
            _job(jobs[piece.key], reason=reason)
            for piece, reason in layout.unplaced
            if not piece.position
        ],
        cost=cost,
        separate_cost=separate_cost,
        saving=separate_cost - cost,
        warnings=list(_warnings(line, layout)),
    )


def _stop_options(line: LineInputs) -> StopOptions:
    """List when the line may stop, and at what cost. A stop on a day without shifts is free."""
    now, longest = line.as_of.timestamp(), line.costs.longest_hours
    horizon = min((line.until + LOOK_AHEAD).timestamp(), END_OF_TIME)
    times = stop_times(line.tree.timetable(line.asset.id), now, horizon, longest)
    openings = [Opening(time, longest or math.inf) for time in times.tolist()]
    for first, last in set(line.windows.values()):
        if last < math.inf and not ((times >= first) & (times <= last)).any():
            openings.append(Opening(closed_day_time(first, now / HOUR), math.inf, is_free=True))
    return StopOptions(
        now=now / HOUR,
        horizon=horizon / HOUR,
        openings=line.planned_stops + openings,
        stop_cost=line.costs.stop_cost,
        windows=line.windows,
    )


def _instant(hours: float) -> datetime:
    """Convert hours since 1970 to a datetime."""
    return from_seconds(round(hours * HOUR, 3))


def _work_fields(position: ProjectedPosition, work: Work, options: StopOptions) -> dict[str, Any]:
    """Return the reply fields that say whose work this is and when it is due."""
    context = position.context
    return {
        "asset": context.asset.code,
        "plan": context.plan.id if context.plan else None,
        "kind": work.kind,
        "due_at": _instant(work.timing.due),
        "overdue": work.timing.due < options.now,
    }


def _job(
    job: BacklogJob, extra_cost: float | None = None, reason: Message | None = None
) -> schemas.RoundJob:
    """Describe a backlog job for the API, with its extra cost or why it is not placed."""
    return schemas.RoundJob(
        asset=job.asset,
        request=job.request,
        task=job.task,
        title=job.title,
        due_at=job.due_at,
        duration_hours=job.hours,
        extra_cost=extra_cost,
        reason=reason,
    )


def _stop(
    opening: Opening, placed: list[Placed], jobs: dict[str, BacklogJob], options: StopOptions
) -> schemas.RoundStop:
    """Describe one stop with its work."""
    work = [
        schemas.PlacedWork(
            **_work_fields(done.work.position, done.work, options),
            age_hours=done.age_hours,
            duration_hours=done.work.duration_hours,
            extra_cost=done.extra_cost,
        )
        for done in placed
        if done.work.position
    ]
    return schemas.RoundStop(
        at=_instant(opening.time),
        planned_stop=opening.planned.id if opening.planned else None,
        purpose=opening.planned.purpose if opening.planned else None,
        duration_hours=math.fsum(done.work.duration_hours for done in placed),
        stop_cost=0 if opening.is_free else options.stop_cost,
        extra_cost=math.fsum(done.extra_cost for done in placed),
        work=sorted(work, key=lambda piece: piece.asset),
        jobs=[
            _job(jobs[done.work.key], done.extra_cost) for done in placed if not done.work.position
        ],
    )


def _awaiting_repair(line: LineInputs) -> list[schemas.UnplacedWork]:
    """List the planned positions that have failed, as work that cannot be placed yet."""
    return [
        schemas.UnplacedWork(
            asset=context.asset.code,
            plan=context.plan.id,
            kind="inspection",
            due_at=from_seconds(context.position_state.since),
            overdue=True,
            reason=Message("rounds.failed", "It has failed; its work resumes once it is repaired."),
        )
        for context in line.contexts
        if context.plan and context.position_state.state == "failed"
    ]


def _warnings(line: LineInputs, layout: StopLayout) -> Iterator[Message]:
    """Yield warnings on what the stop schedule left out, assumed or cut short."""
    if not (line.contexts or line.jobs):
        yield Message(
            "rounds.no_work",
            "Nothing here has a plan or a life limit, so there is no work to share.",
        )
        return
    if lawless := [position for position in line.positions if position.lacks_law]:
        yield Message(
            "rounds.no_law",
            "With no law yet, these keep to their fixed intervals and are only brought forward:"
            " {assets}.",
            assets=_codes(lawless),
        )
    if running := [position for position in line.positions if position.needs_no_stop]:
        yield Message(
            "rounds.no_stop_needed",
            "These plans have a stop_cost of 0, so their inspections need no stop and are left out:"
            " {assets}.",
            assets=_codes(running),
        )
    instant = {
        done.work.position
        for _, placed in layout.stops
        for done in placed
        if not done.work.duration_hours
    }
    untimed = [position for position in line.positions if position in instant]
    if untimed and (line.costs.longest_hours or line.planned_stops):
        yield Message(
            "rounds.no_duration",
            "No plan, procedure or report says how long work on these takes, so it counts as none:"
            " {assets}.",
            assets=_codes(untimed),
        )
    if line.costs.source == "none":
        yield Message(
            "rounds.no_stop_cost",
            "No stop cost is known, so sharing saves nothing; add a stop rule.",
        )
    if layout.cut_short:
        yield Message(
            "rounds.cut_short",
            "The stop schedule ends at {end:%Y-%m-%dT%H:%M:%SZ}, on reaching {stops} stops or"
            " {work:,} pieces of work.",
            end=_instant(layout.stops[-1][0].time),
            stops=rolling.MOST_STOPS,
            work=rolling.MOST_WORK,
        )


def _codes(positions: Sequence[ProjectedPosition]) -> Listing | Message:
    """List the first few positions' codes, and say how many more there are."""
    codes = Listing(position.context.asset.code for position in positions[:_NAMED])
    if len(positions) <= _NAMED:
        return codes
    return Message(
        "rounds.and_more", "{assets} and {more} more", assets=codes, more=len(positions) - _NAMED
    )
