"""Loads the inputs of a line's stop schedule: its work, costs and planned stops.

The schedule (the line's "rounds") groups work so that it shares stops of the line. A proposal is
the crews' suggested schedule for this week and the next.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.instants import HOUR, check_order
from app.base.lookup import by_code, id_list
from app.base.messages import Message
from app.planning.schedules.context import PlanningContext, planned_assets, planning_contexts
from app.planning.tasks.due import assets_with_tasks, projected_occurrences, task_occurrences
from app.plant.assets.filters import as_of_or_now
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.tasks.tables import Task
from app.work.requests.tables import WorkRequest
from app.work.rounds.line import StopCosts, planned_openings, projected_positions
from app.work.rounds.rolling import MOST_STOPS, MOST_WORK, Opening, Window
from app.work.rounds.work import ProjectedPosition, work_key
from app.work.week.backlog import BacklogJob, day_start, day_window, job_of, request_key
from app.work.week.proposal import ProposedWeeks

USUAL_REACH = timedelta(days=90)
LONGEST_REACH = timedelta(days=366)
MOST_POSITIONS = 500
LOOK_AHEAD = timedelta(days=120)  # work due after `until` may still join a stop before it


@dataclass(frozen=True, kw_only=True)
class LineInputs:
    """A line's work and stops, loaded so that its rounds can be worked out with no session."""

    asset: Asset
    tree: Tree
    as_of: datetime
    until: datetime
    costs: StopCosts
    contexts: list[PlanningContext]
    positions: list[ProjectedPosition]
    jobs: list[BacklogJob]
    """The tasks and requests that need a stop."""
    planned_stops: list[Opening]
    windows: dict[str, Window]


def line_of(
    session: Session,
    code: str,
    until: datetime | None = None,
    as_of: datetime | None = None,
    *,
    stop_cost: float | None = None,
    longest_stop_hours: float | None = None,
    proposal: ProposedWeeks | None = None,
) -> LineInputs:
    """Load the inputs for the line, or part of a line, with this code.

    `stop_cost` and `longest_stop_hours` override its stop rule. Work keeps the day that its request
    has, or else the day that `proposal` gives it.
    """
    asset = by_code(session, Asset, code)
    as_of = as_of_or_now(session, asset, as_of)
    until = to_utc(session, asset, until, "until") or as_of + USUAL_REACH
    check_order(as_of, until, "as_of", "until")
    tree = Tree.below(session, asset.id, as_of)
    below = tree.descendants(asset.id)
    asset_ids = [part.id for part in below]
    planned = session.scalars(planned_assets().where(Asset.id.in_(id_list(asset_ids)))).all()
    _check_size(asset, below, until - as_of, len(planned))

    costs = StopCosts.of(session, tree, asset.id)
    costs = StopCosts(
        stop_cost=costs.stop_cost if stop_cost is None else stop_cost,
        source=costs.source if stop_cost is None else "query",
        longest_hours=longest_stop_hours or costs.longest_hours,
    )
    contexts = list(planning_contexts(session, planned, as_of))
    pending = WorkRequest.pending().where(WorkRequest.asset_id.in_(id_list(asset_ids)))
    requests = session.scalars(pending.where(~WorkRequest.wrong_data)).all()
    first_jobs, repeats = _stop_jobs(session, tree, asset_ids, requests, as_of, until)
    keys = {job.key: job.asset_id for job in first_jobs}
    keys |= {work_key(kind, key): key for key in planned for kind in ("inspection", "replacement")}
    return LineInputs(
        asset=asset,
        tree=tree,
        as_of=as_of,
        until=until,
        costs=costs,
        contexts=contexts,
        positions=projected_positions(session, contexts, dict.fromkeys(planned, costs.stop_cost)),
        jobs=first_jobs + repeats,
        planned_stops=list(planned_openings(session, tree, as_of, until + LOOK_AHEAD)),
        windows=_windows(tree, keys, requests, proposal, as_of),
    )


def _check_size(asset: Asset, below: list[Asset], reach: timedelta, positions: int) -> None:
    """Refuse a schedule that is too long, too large, or for several lines."""
    if reach > LONGEST_REACH:
        reason = Message(
            "rounds.too_far_ahead",
            "is more than {days} days ahead; ask for a shorter stop schedule",
            days=LONGEST_REACH.days,
        )
        raise Invalid(reason, field="until")
    if asset.kind != "line" and (lines := [part.code for part in below if part.kind == "line"]):
        reason = Message(
            "rounds.several_lines",
            "holds lines, which stop apart; ask for one of them, such as {line!r}",
            line=lines[0],
        )
        raise Invalid(reason, field="asset")
    if positions > MOST_POSITIONS:
        reason = Message(
            "rounds.too_many_positions",
            "has over {most} planned positions; ask for one machine at a time",
            most=MOST_POSITIONS,
        )
        raise Invalid(reason, field="asset")


def _stop_jobs(
    session: Session,
    tree: Tree,
    asset_ids: list[int],
    requests: Sequence[WorkRequest],
    as_of: datetime,
    until: datetime,
) -> tuple[list[BacklogJob], list[BacklogJob]]:
    """Return two lists: the requests and tasks that need a stop, and the tasks' later repeats."""
    jobs = [
        job_of(session, request, None, tree.zone(request.asset_id))
        for request in requests
        if request.needs_stop and not request.occurrence and request.raised_at <= as_of
    ]
    stopping = set(session.scalars(Task.live().with_only_columns(Task.id).where(Task.needs_stop)))
    stopping_too = {
        request.task_id for request in requests if request.task_id and request.needs_stop
    }
    query = assets_with_tasks(stopping | stopping_too).where(Asset.id.in_(id_list(asset_ids)))
    if not (holders := session.scalars(query).all()):
        return jobs, []
    raised = {request.occurrence: request for request in requests}
    pending = task_occurrences(session, holders, as_of).items
    for item in pending:
        job = job_of(session, raised.get(item.occurrence), item, tree.zone(item.asset_id))
        if job.needs_stop and item.due_at <= until + LOOK_AHEAD:
            jobs.append(job)
    first_due = {(item.task_id, item.asset_id): item.due_at for item in pending}
    later = [
        item
        for item in projected_occurrences(session, holders, as_of, until, most_repeats=MOST_STOPS)
        if item.task_id in stopping
        and item.due_at > first_due.get((item.task_id, item.asset_id), until)
    ]
    soonest = sorted(later, key=lambda item: item.due_at)[:MOST_WORK]
    return jobs, [job_of(session, None, item, tree.zone(item.asset_id)) for item in soonest]


def _windows(
    tree: Tree,
    asset_by_key: dict[str, int],
    requests: Sequence[WorkRequest],
    proposal: ProposedWeeks | None,
    as_of: datetime,
) -> dict[str, Window]:
    """Return, by key, the earliest and latest time for each piece of work that is restricted.

    Times are hours since 1970. Work that has been given a day must be done on it. Work that a crew
    could do, but that the proposal left out, must wait until the proposed weeks are over.
    """
    days: dict[str, date] = dict(proposal.days) if proposal else {}
    for request in requests:
        if (
            request.scheduled_for
            and request.scheduled_for >= as_of.astimezone(tree.zone(request.asset_id)).date()
        ):
            of_plan = request.due_kind in ("inspection", "replacement")
            key = (
                work_key(request.due_kind or "", request.asset_id)
                if of_plan
                else request.occurrence
            )
            days[key or request_key(request.id)] = request.scheduled_for
    windows = {}
    for key, asset_id in asset_by_key.items():
        zone = tree.zone(asset_id)
        if key in days and (window := day_window(days[key], zone))[1] > as_of.timestamp() / HOUR:
            windows[key] = window
        elif proposal and proposal.holds_back(key, tree.lineage(asset_id)):
            windows[key] = day_start(proposal.open_from, zone), math.inf
    return windows
