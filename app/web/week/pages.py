from collections import defaultdict
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

from fastapi import Query, Response

from app.base.change import Change
from app.base.errors import NotFound
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id
from app.base.messages import Message
from app.base.schemas import Body, Label
from app.base.translation import N_
from app.plant.assets.tree import zone_of
from app.web.addresses import with_query
from app.web.assets.places import asset_location, assets_by_code, scope_choices
from app.web.navigation import MenuEntry
from app.web.routing import page_router
from app.web.visit import OptionalId, Planner, Search, Viewer, Visit
from app.work.requests.postponing import delay_cost, postpone
from app.work.requests.schemas import WorkDay
from app.work.requests.tables import WorkRequest
from app.work.week.proposal import current_proposal
from app.work.week.rules import commit_week, pin_job, week_of
from app.work.week.schemas import PlannedJob, WeekCommitment, WeekOut, WeekPin

router = page_router()
MENU = [
    MenuEntry("work", N_("The week"), "/week", order=20),
    MenuEntry("work", N_("Crews"), "/records/crews", "planner", order=60),
    MenuEntry("work", N_("Absences"), "/records/absences", "planner", order=62),
]
NOTICES = {
    "committed": N_("The week is committed. Each person now sees their jobs."),
    "pinned": N_("Saved. The rest of the week is planned around it."),
    "postponed": N_("The job is postponed."),
}

_Ahead = Annotated[int | None, Query(ge=0, le=1, description="Weeks after this one.")]
_FORM = ["GET", "POST"]
_FRIDAY = 4
_MOST_WAITING = 100


class _Postponement(Body):
    until: WorkDay
    reason: Label | None = None


@router.get("/week")
def week_page(visit: Viewer, ahead: _Ahead = None, asset: OptionalId = None) -> Response:
    """Show who does what on which day. After Friday it opens on the week to come."""
    return visit.page("week/week.html", **_week(visit, ahead, asset))


@router.get("/week/print")
def printout_page(visit: Viewer, ahead: _Ahead = None, asset: OptionalId = None) -> Response:
    """Lay out the week for printing, with a sheet for each person."""
    return visit.page("week/printout.html", **_week(visit, ahead, asset))


@router.post("/week")
def commit(visit: Planner, ahead: _Ahead = None, asset: OptionalId = None) -> Response:
    """Commit the proposed week, so that each job has its day and person."""
    proposal = current_proposal(visit.database)

    def work(change: Change) -> str:
        commit_week(change, proposal, visit.form.body(WeekCommitment))
        return _week_path(ahead, asset, "committed")

    return visit.submit(work) or week_page(visit, ahead, asset)


@router.api_route("/week/job", methods=_FORM)
def job_form(
    visit: Planner, job: Search = "", ahead: _Ahead = None, asset: OptionalId = None
) -> Response:
    """Give a job a day or a person, or leave either to be proposed."""
    if visit.form.is_posted:
        proposal = current_proposal(visit.database)

        def work(change: Change) -> str:
            request = pin_job(change, proposal, visit.form.body(WeekPin, job=job))
            visit.warn(request.warnings)
            return _week_path(ahead, asset, "pinned")

        if landing := visit.submit(work):
            return landing
    shown = _week(visit, ahead, asset)
    week: WeekOut = shown["week"]
    found = next((listed for listed in (*week.jobs, *week.waiting) if listed.job == job), None)
    if found is None:
        raise NotFound(
            Message("week.job_gone", "this job is no longer in the week; open the week again")
        )
    if isinstance(found, PlannedJob):
        visit.form.offer({"day": found.day.isoformat(), "assignee": found.assignee})
    return visit.page(
        "week/job.html", **shown, job=found, names={name: name for name in shown["people"] if name}
    )


@router.post("/week/raise")
def raise_to_postpone(visit: Planner, job: Search = "") -> Response:
    """Raise a job's work request, which postponing needs, and go to the form that postpones it."""
    proposal = current_proposal(visit.database)

    def work(change: Change) -> str:
        return f"/week/postpone/{pin_job(change, proposal, visit.form.body(WeekPin, job=job)).id}"

    return visit.submit(work) or week_page(visit)


@router.api_route("/week/postpone/{id}", methods=_FORM)
def postpone_form(id: Id, visit: Planner) -> Response:
    """Show what a delay would cost, and postpone the job once a reason is given."""
    with visit.read() as session:
        request = by_id(session, WorkRequest, id)
        place, delay, reason = asset_location(session, request.asset_id), None, None
        if visit.form.is_posted:
            with visit.form.catching():
                asked = visit.form.body(_Postponement)
                until = datetime.combine(asked.until, time(12), place["zone"])
                delay, reason = delay_cost(session, request, until, now()), asked.reason
    if delay and reason and delay.allowed:

        def work(change: Change) -> str:
            postpone(change, by_id(change.session, WorkRequest, id), delay, reason)
            return "/week?done=postponed"

        if landing := visit.submit(work):
            return landing
    return visit.page("week/postpone.html", **place, request=request, delay=delay)


def _week_path(ahead: int | None, asset_id: int | None, notice: str) -> str:
    """Return the address of the week's page, with a notice to show."""
    query = {"ahead": ahead, "asset": asset_id, "done": notice}
    return with_query(
        "/week", **{name: str(value) for name, value in query.items() if value is not None}
    )


def _week(visit: Visit, ahead: int | None, asset_id: int | None) -> dict[str, Any]:
    """Return the template's values for the week `ahead` weeks on, with jobs by person and day.

    If `ahead` is None, it is this week until Friday, and then the next.
    """
    with visit.read() as session:
        place = asset_location(session, asset_id)
        scopes = scope_choices(session, place["asset"])
        plant_day = now().astimezone(zone_of(session, None)).date()  # weeks turn plant-wide
    today = now().astimezone(place["zone"]).date()
    ahead = int(plant_day.weekday() > _FRIDAY) if ahead is None else ahead
    asset_code = place["asset"].code if asset_id else None
    week = week_of(visit.database, plant_day + timedelta(weeks=ahead), asset_code)
    waiting = week.waiting[:_MOST_WAITING]
    jobs: dict[str | None, dict[date, list[PlannedJob]]] = defaultdict(lambda: defaultdict(list))
    for job in week.jobs:
        jobs[job.assignee][job.day].append(job)
    hours = {person.person: {day.day: day for day in person.days} for person in week.people}
    worked = {day.day for person in week.people for day in person.days if day.available_hours}
    with visit.read() as session:
        assets = assets_by_code(session, {job.asset for job in (*week.jobs, *waiting)})
    return place | {
        "scopes": scopes,
        "ahead": ahead,
        "today": today,
        "week": week,
        "waiting": waiting,
        "days": sorted(worked | {job.day for job in week.jobs}),
        "people": list(dict.fromkeys([*hours, *jobs])),
        "jobs": jobs,
        "hours": hours,
        "assets": assets,
    }
