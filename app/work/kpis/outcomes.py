"""Loads what became of each work request, and of each job in a committed week.

A committed week is a weekly schedule that a planner has approved. An `occurrence` is the key of one
instance of recurring work. Instants are seconds since 1970, and infinite for what had not happened
by `as_of`.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.instants import HOUR
from app.base.lookup import id_list
from app.history.interventions.tables import Intervention
from app.planning.plans.tables import Plan
from app.plant.assets.tree import Tree
from app.plant.spans import Spans
from app.work.requests.tables import WorkRequest
from app.work.week.backlog import day_start
from app.work.week.tables import CommittedWeek


@dataclass(frozen=True, kw_only=True)
class RequestOutcome:
    asset_id: int
    zone: ZoneInfo
    occurrence: str | None
    raised_at: float
    first_due_at: datetime | None
    done_at: float
    closed_at: float
    """When it left the backlog: done, cancelled or withdrawn."""
    is_skipped: bool
    is_withdrawn: bool
    """It was voided, or its report was; another request then stands for any due work."""
    hours: float | None

    def end_of(self, day: date) -> float:
        """Return the instant at which a day ends at the request's asset."""
        return day_start(day + timedelta(days=1), self.zone) * HOUR


@dataclass(frozen=True)
class Promise:
    """A job's day in a committed week."""

    outcome: RequestOutcome
    day: date
    last_day: date
    """The last day of that week."""


def load_outcomes(
    session: Session, tree: Tree, periods_in_scope: Mapping[int, Spans], as_of: datetime
) -> dict[int, RequestOutcome]:
    """Load, by id, the requests raised within their asset's periods in `periods_in_scope`."""
    row, report = WorkRequest, Intervention
    query = (
        select(
            *(row.id, row.asset_id, row.occurrence, row.raised_at, row.state, row.closed_at),
            *(row.voided_at, row.estimated_hours, Plan.duration_hours),
            func.coalesce(row.first_due_at, row.due_at).label("first_due_at"),
            func.coalesce(report.ended_at, report.started_at).label("done_at"),
            report.voided_at.label("report_voided_at"),
        )
        .outerjoin(report, report.id == row.intervention_id)
        .outerjoin(Plan, (Plan.asset_id == row.asset_id) & Plan.voided_at.is_(None))
        .where(row.asset_id.in_(id_list(periods_in_scope)), row.raised_at <= as_of, ~row.wrong_data)
        .order_by(row.id)
    )

    def seconds_if_past(instant: datetime | None) -> float:
        return instant.timestamp() if instant and instant <= as_of else math.inf

    outcomes, zones = {}, {asset_id: tree.zone(asset_id) for asset_id in periods_in_scope}
    for request in session.execute(query):
        if not periods_in_scope[request.asset_id].holds(request.raised_at.timestamp()):
            continue
        # The first release did not note when a request was cancelled.
        cancelled_at = (
            (request.closed_at or request.raised_at) if request.state == "cancelled" else None
        )
        of_inspection = (request.occurrence or "").startswith("inspection")
        outcomes[request.id] = RequestOutcome(
            asset_id=request.asset_id,
            zone=zones[request.asset_id],
            occurrence=request.occurrence,
            raised_at=request.raised_at.timestamp(),
            first_due_at=request.first_due_at,
            done_at=math.inf if request.report_voided_at else seconds_if_past(request.done_at),
            closed_at=min(map(seconds_if_past, (request.done_at, cancelled_at, request.voided_at))),
            is_skipped=seconds_if_past(cancelled_at) < math.inf,
            is_withdrawn=bool(request.report_voided_at)
            or seconds_if_past(request.voided_at) < math.inf,
            hours=request.estimated_hours or (request.duration_hours if of_inspection else None),
        )
    return outcomes


def dated_jobs(outcomes: Iterable[RequestOutcome]) -> list[RequestOutcome]:
    """List the jobs that had a due date, each once, leaving out withdrawn ones.

    If an occurrence had several requests, the last one counts, with the due date of the first. A
    request that follows a cancelled one counts as a new job.
    """
    jobs: list[RequestOutcome] = []
    latest: dict[str, RequestOutcome] = {}
    for outcome in (outcome for outcome in outcomes if outcome.first_due_at):
        if earlier := latest.pop(outcome.occurrence or "", None):
            outcome = replace(outcome, first_due_at=earlier.first_due_at)
        if outcome.occurrence and not outcome.is_skipped:
            latest[outcome.occurrence] = outcome
        else:
            jobs.append(outcome)
    return [job for job in (*jobs, *latest.values()) if not job.is_withdrawn]


def load_promises(
    session: Session, outcomes: Mapping[int, RequestOutcome], as_of: datetime
) -> list[Promise]:
    """Load the days that committed weeks gave to the jobs in `outcomes`.

    If a week was committed more than once, each job keeps the first day that it was given.
    """
    query = CommittedWeek.live().where(CommittedWeek.committed_at <= as_of)
    promises: dict[tuple[date, int], Promise] = {}
    for week in session.scalars(query.order_by(CommittedWeek.id)):
        for job in week.jobs:
            outcome = outcomes.get(job["request"])
            if outcome and not outcome.is_withdrawn:
                last_day = week.first_day + timedelta(days=6)
                promise = Promise(outcome, date.fromisoformat(job["day"]), last_day)
                promises.setdefault((week.first_day, job["request"]), promise)
    return list(promises.values())
