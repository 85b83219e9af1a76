"""Reads the weekly schedule, pins its jobs to a day or a person, and commits (approves) it.

Functions that write take the suggested schedule, `ProposedWeeks`, as an argument, since it is
computed before the write lock is taken.
"""

from collections.abc import Collection
from datetime import date
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.errors import Conflict, Invalid
from app.base.messages import Message
from app.base.schemas import checked
from app.plant.assets.filters import optional_asset
from app.work.requests.due_work import not_just_closed, raise_items, series_of
from app.work.requests.rules import amend_request
from app.work.requests.schemas import WorkRequestAmendment
from app.work.requests.tables import WorkRequest
from app.work.week.backlog import ASSUMED_HOURS, request_key
from app.work.week.proposal import ProposedWeeks, current_proposal, monday_of
from app.work.week.schemas import WeekCommitment, WeekOut, WeekPin
from app.work.week.tables import CommittedWeek

_CHANGED = Message("week.changed", "the week has changed since it was read; read it again")


def week_of(database: Database, day: date | None = None, asset: str | None = None) -> WeekOut:
    """Return the week that holds `day`, which is this one or the next."""
    proposal = current_proposal(database)
    with database.read() as session:
        return _week(session, proposal, day, asset)


def _week(
    session: Session, proposal: ProposedWeeks, day: date | None, asset: str | None
) -> WeekOut:
    """Return the proposed week that holds `day`, for an asset or the plant; refuse other weeks."""
    top, first_day = optional_asset(session, asset), monday_of(day or proposal.today)
    week = next((week for week in proposal.weeks if week.first_day == first_day), None)
    if week is None:
        reason = Message(
            "week.out_of_reach",
            "must lie in this week or the next, which begin on {first:%Y-%m-%d}; earlier weeks"
            " are in /committed-weeks",
            first=proposal.weeks[0].first_day,
        )
        raise Invalid(reason, field="day")
    committed = CommittedWeek.live().filter_by(
        first_day=first_day, asset_id=top.id if top else None
    )
    latest = session.scalar(committed.order_by(CommittedWeek.id.desc()).limit(1))
    return week.reply(top, latest.id if latest else None)


def pin_job(change: Change, proposal: ProposedWeeks, pin: WeekPin) -> WorkRequest:
    """Fix or free a job's day and person, raising its request if it has none yet."""
    request = _requests_of(change, proposal, [pin.job]).get(pin.job)
    if request is None:
        reason = Message("week.unknown_job", "is not a pending job; take `job` from the week")
        raise Invalid(reason, field="job")
    if pin.day and pin.day < proposal.today:
        raise Invalid(Message("week.day_past", "has passed; give a day to come"), field="day")
    fields = {"scheduled_for": pin.day, "assignee": pin.assignee}
    return amend_request(change, request, checked(WorkRequestAmendment, fields))


def commit_week(change: Change, proposal: ProposedWeeks, body: WeekCommitment) -> CommittedWeek:
    """Write each job's proposed day and person to its request, and store the week's job list.

    Schedule compliance is later measured against that list. Refuse if the week has changed.
    """
    week = _week(change.session, proposal, body.day, body.asset)
    if body.digest not in (None, week.digest):
        raise Conflict(_CHANGED, field="digest")
    requests = _requests_of(change, proposal, [job.job for job in week.jobs])
    promised = []
    for job in week.jobs:
        request = requests.get(job.job)
        if request is None:
            raise Conflict(_CHANGED)
        given_day = (
            request.scheduled_for if (request.scheduled_for or date.min) >= proposal.today else None
        )
        if given_day not in (None, job.day) or (request.claimed_by or request.assignee) not in (
            None,
            job.assignee,
        ):
            raise Conflict(_CHANGED)
        columns: dict[str, Any] = {"scheduled_for": job.day, "assignee": job.assignee}
        if request.estimated_hours is None and job.hours != ASSUMED_HOURS:  # from its plan
            columns["estimated_hours"] = min(job.hours, 10_000)
        change.amend(request, columns, f"the week of {week.first_day} was committed")
        promised.append({"request": request.id, "day": job.day.isoformat(), "hours": job.hours})
    top = optional_asset(change.session, body.asset)
    values = {"first_day": week.first_day, "asset_id": top.id if top else None, "jobs": promised}
    return change.add(CommittedWeek, values | {"committed_at": change.now})


def _requests_of(
    change: Change, proposal: ProposedWeeks, keys: Collection[str]
) -> dict[str, WorkRequest]:
    """Return the pending requests by job key, after raising any that due work in `keys` lacks."""
    pending = change.session.scalars(WorkRequest.pending()).all()
    known = {request.occurrence for request in pending}
    lacking = [proposal.due[key] for key in keys if key in proposal.due and key not in known]
    lacking = not_just_closed(change.session, lacking, proposal.made_at)
    outdated = set(map(series_of, lacking))
    for request in pending:
        if series_of(request) in outdated:
            if request.state != "open" or request.raised_at > proposal.made_at:
                raise Conflict(_CHANGED)
            change.void(request, "no longer due")
    raise_items(change, lacking)
    return {
        key: request
        for request in change.session.scalars(WorkRequest.pending())
        for key in (request_key(request.id), request.occurrence)
        if key
    }
